function rec = eegzip_read(file, varargin)
% EEGZIP_READ  Read the header, the events and the samples of an eegzip archive.
%
%   rec = eegzip_read(file)
%   rec = eegzip_read(file, 'channels', {'C3', 'Cz'}, 'start', 60, 'stop', 90)
%   rec = eegzip_read(file, 'data', false)
%
%   Options:
%     'channels'  The channels to read, as labels or as numbers from 1. They must share
%                 one sampling rate. Default: all.
%     'start'     The start of the window, in seconds after the first sample. Default: 0.
%     'stop'      The end of the window in seconds, which is not included. Default: the end.
%     'samples'   [first last] instead of seconds. They count from 1, and both are included.
%     'data'      With false, only the header and the events are read.
%
%   Fields of the result:
%     data        Channels x samples, in physical units, with NaN in pauses.
%     labels, units, rates
%                 Each channel's name, physical unit and sampling rate in Hz.
%     start       The time of the first column of data, in seconds.
%     events      The onset, duration (both in seconds) and text of each event in the window.
%     samples     Each channel's length in the whole recording, pauses included.
%     duration    The whole recording's length in seconds, pauses included.
%     segments    A row with the start and the end of each continuous part, in seconds.
%     clock_time  The date and time of the recording's first sample, or ''.
%     format      The original file's format.
%     loss        For a lossy archive, a description of its error bound. Otherwise ''.
%
%   If the eegzip command is not on the path, name it first:
%     setenv('EEGZIP_COMMAND', '/full/path/to/eegzip')
%
%   See also EEGZIP_FIELDTRIP, POP_EEGZIP.

narginchk(1, Inf);
rec = eegzip_call('read', file, varargin{:});
end
