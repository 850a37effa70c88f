function [EEG, command] = pop_eegzip(file, varargin)
% POP_EEGZIP  Load an eegzip archive as an EEGLAB dataset.
%
%   EEG = pop_eegzip()       asks for the file
%   EEG = pop_eegzip(file)
%   EEG = pop_eegzip(file, 'channels', {'C3', 'Cz'}, 'start', 60, 'stop', 90)
%
%   An archived .set file is restored to a temporary folder and loaded whole by
%   POP_LOADSET, so it keeps its epochs, channel locations, ICA and all other fields.
%
%   Any other format becomes a continuous dataset with its events, and takes the
%   options 'channels', 'start' and 'stop' of EEGZIP_READ. Voltages are converted to
%   microvolts. Each pause is cut out, and is marked by a 'boundary' event.
%
%   See also EEGZIP_READ, EEGPLUGIN_EEGZIP.

EEG = [];
command = '';
if nargin < 1
  [name, folder] = uigetfile({'*.EEGzip;*.eegzip', 'eegzip archives'}, 'Load an eegzip archive');
  if isequal(name, 0)
    return
  end
  file = [folder name];
end

[reply, cleanup] = eegzip_call('eeglab', file, varargin{:}); %#ok<ASGLU> keeps the restored files
if isfield(reply, 'restored')
  EEG = load_set(reply.restored);
else
  EEG = complete(reply);
end
given = cellfun(@as_code, [{file}, varargin], 'UniformOutput', false);
command = ['EEG = pop_eegzip(' strjoin(given, ', ') ');'];
end

function EEG = load_set(restored)
if ~exist('pop_loadset', 'file')
  error('eegzip:environment', ['eegzip: this archive holds an EEGLAB dataset, and loading ' ...
    'it needs pop_loadset; start eeglab first, or use eegzip_read']);
end
EEG = pop_loadset('filename', restored.name, 'filepath', restored.folder);
% The restored files are about to be deleted, so no dataset may still point to them.
for k = 1:numel(EEG)
  if ischar(EEG(k).data)
    loaded = eeg_checkset(EEG(k), 'loaddata');
    EEG(k).data = loaded.data;
  end
  if isobject(EEG(k).data)  % mapped from the disk
    EEG(k).data = EEG(k).data(:, :, :);
  end
  EEG(k).filename = '';
  EEG(k).filepath = '';
  EEG(k).datfile = '';
  EEG(k).saved = 'no';
end
end

function EEG = complete(fields)
% Adds the fields that the installed EEGLAB expects, if there is one.
EEG = struct();
if exist('eeg_emptyset', 'file')
  EEG = eeg_emptyset();
end
for name = fieldnames(fields)'
  EEG.(name{1}) = fields.(name{1});
end
EEG.times = (0:EEG.pnts - 1) * 1000 / EEG.srate;
if exist('eeg_checkset', 'file')
  EEG = eeg_checkset(EEG, 'eventconsistency');
end
end

function code = as_code(value)
% For EEGLAB's history, which can be run again.
if isa(value, 'string') && ~isscalar(value)
  value = cellstr(value);
end
if iscell(value)
  code = ['{' strjoin(cellfun(@as_code, value(:)', 'UniformOutput', false), ', ') '}'];
elseif isnumeric(value) || islogical(value)
  code = mat2str(value);
else
  code = ['''' strrep(char(value), '''', '''''') ''''];
end
end
