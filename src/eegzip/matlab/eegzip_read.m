function rec = eegzip_read(file, varargin)
% EEGZIP_READ  Read the header, the events and the samples of an eegzip archive.
%
%   rec = eegzip_read(file)
%   rec = eegzip_read(file, 'channels', {'C3', 'Cz'}, 'start', 60, 'stop', 90)
%   rec = eegzip_read(file, 'data', false)
%
%   Options:
%     'channels'  Labels, or numbers from 1. They must share one rate. Default: all.
%     'start'     Seconds after the first sample. Default: 0.
%     'stop'      Seconds. A sample at exactly this time is left out. Default: the end.
%     'samples'   [first last] instead of seconds. They count from 1, and both are included.
%     'data'      With false, only the header and the events are read.
%
%   Fields of the result:
%     data        Channels x samples, in physical units, with NaN in pauses.
%     labels, units, rates
%                 One for each channel. Rates are in Hz.
%     start       The time of the first column of data, in seconds.
%     events      The onset, duration (both in seconds) and text of each event in the window.
%     samples     Each channel's length in the whole recording, pauses included.
%     duration    The whole recording's length in seconds, pauses included.
%     segments    A row with the start and the end of each stretch without a pause.
%     clock_time  The date and time of the recording's first sample, or ''.
%     format      The original file's format.
%     loss        For a lossy archive, its error bound in words. Otherwise ''.
%
%   If the eegzip command is not on the path, name it first:
%     setenv('EEGZIP_COMMAND', '/full/path/to/eegzip')
%
%   See also EEGZIP_FIELDTRIP, POP_EEGZIP.

narginchk(1, Inf);
rec = eegzip_call('read', file, varargin{:});
end
