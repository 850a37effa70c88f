function menu = findobj(fig, ~, tag)
% Stands in for the search of EEGLAB's window, since the tests have no screen.
menu = sprintf('%d %s', fig, tag);
end
