function name = eegplugin_eegzip(fig, trystrs, catchstrs)
% EEGPLUGIN_EEGZIP  Add eegzip archives to EEGLAB's menu File > Import data.
%
%   EEGLAB calls this when it starts, if this folder is copied to eeglab/plugins/eegzip.
%
%   See also POP_EEGZIP.

name = 'eegzip';
uimenu(findobj(fig, 'tag', 'import data'), ...
  'label', 'From an eegzip archive', 'separator', 'on', ...
  'callback', [trystrs.no_check '[EEG, LASTCOM] = pop_eegzip;' catchstrs.new_and_hist]);
end
