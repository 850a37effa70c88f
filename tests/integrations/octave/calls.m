% Calls each function as a user would, and saves what it got for test_matlab_octave.py.
odd = fileread('odd.txt');
addpath(getenv('FUNCTIONS'), fullfile(fileparts(mfilename('fullpath')), 'eeglab'));
cd(odd);
paused = [odd '.EEGzip'];
label = 'µ "$a" %s''&é';
out = struct();

out.whole = eegzip_read(paused, 'channels', [1 2]);
out.label_is_kept = strcmp(out.whole.labels{2}, label);
out.window = eegzip_read(paused, 'channels', {label, 'S0'}, 'start', 0.5, 'stop', 9.25);
out.floats = eegzip_read('floats.EEGzip', 'channels', 2, 'samples', [11 20]);
out.mat_is_the_same = isequaln(load('window.mat'), out.window);
out.whole.labels = 0;
out.window.labels = 0;

out.hdr = eegzip_fieldtrip(paused);
[out.warning, out.warning_id] = lastwarn();
out.dat = eegzip_fieldtrip(paused, out.hdr, 101, 902, [2 1]);
out.evt = eegzip_fieldtrip(paused, out.hdr);
out.hdr.label = size(out.hdr.label);
out.hdr.orig = 0;

[out.eeg, history] = pop_eegzip(paused, 'channels', {'S0'});
out.history_repeats_it = strcmp(history, ['EEG = pop_eegzip(''' strrep(paused, '''', '''''') ...
  ''', ''channels'', {''S0''});']);
out.eeg = rmfield(out.eeg, {'setname', 'comments'});
out.set = pop_eegzip('renamed.EEGzip');
out.plugin = eegplugin_eegzip(7, struct('no_check', '<'), struct('new_and_hist', '>'));
out.menu = getenv('MENU');

failures = {@() eegzip_read('100%d.EEGzip'), @() pop_eegzip('refused.EEGzip'), ...
  @() eegzip_read(paused, 'start'), @() eegzip_read(paused)};
for k = 1:numel(failures)
  if k == numel(failures)
    setenv('EEGZIP_COMMAND', 'no such command');
  end
  try
    failures{k}();
  catch failure
    out.errors{k} = [failure.identifier ' ' failure.message];
  end
end
save('-v6', '../out.mat', '-struct', 'out');
