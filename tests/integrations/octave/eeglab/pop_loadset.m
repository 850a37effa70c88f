function EEG = pop_loadset(varargin)
% Stands in for EEGLAB's, which finds a .fdt file beside the .set file.
given = struct(varargin{:});
EEG = load('-mat', fullfile(given.filepath, given.filename)).EEG;
if EEG.nbchan == 1
  error('EEGLAB:refused', 'not this one');
end
id = fopen(fullfile(given.filepath, EEG.data));
EEG.data = fread(id, [EEG.nbchan, EEG.pnts], 'float32');
fclose(id);
EEG.filepath = given.filepath;
end
