function uimenu(menu, varargin)
% Notes which command would be added to which menu.
setenv('MENU', [menu ' ' struct(varargin{:}).callback]);
end
