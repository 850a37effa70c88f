function [reply, cleanup] = eegzip_call(action, file, varargin)
% Runs the eegzip command once, and returns its reply as a struct.
%
% The request and the reply are files in a temporary folder. That folder and the
% command are named by environment variables, so the shell never sees a name as code.
% The folder is deleted when CLEANUP is, which includes errors and Ctrl-C.

entries = [encode('action', action), encode('folder', pwd), encode('file', file)];
if mod(numel(varargin), 2)
  error('eegzip:usage', 'eegzip: options come in pairs of a name and a value');
end
for k = 1:2:numel(varargin)
  if ~ischar(varargin{k}) && ~isa(varargin{k}, 'string')
    error('eegzip:usage', 'eegzip: the name of an option must be text, such as ''start''');
  end
  entries = [entries, encode(lower(char(varargin{k})), varargin{k + 1})]; %#ok<AGROW>
end

folder = tempname();
[isMade, cause] = mkdir(folder);
if ~isMade
  error('eegzip:environment', 'eegzip: cannot make the folder %s: %s', folder, cause);
end
cleanup = onCleanup(@() remove(folder));
id = open_file([folder filesep 'request'], 'w');
fwrite(id, entries, 'uint8');
fclose(id);

run_command(folder);
reply = load([folder filesep 'reply.mat']);
for k = 1:numel(reply.warnings)
  warning('eegzip:warning', '%s', reply.warnings{k});
end
if isfield(reply, 'error')
  error(reply.error.identifier, '%s', reply.error.message);
end
reply = rmfield(reply, 'warnings');
if isfield(reply, 'shape')
  % The samples come in a plain file, because a MAT variable holds only 2 GB.
  id = open_file([folder filesep 'data'], 'r');
  closing = onCleanup(@() fclose(id));
  reply.data = reshape(fread(id, prod(reply.shape), 'double'), reply.shape');
  clear closing
  reply = rmfield(reply, 'shape');
end
end

function bytes = encode(name, value)
% One entry, "name:kind:value" and a zero byte, for each text or number in VALUE.
if isa(value, 'string')
  value = cellstr(value);
end
if ischar(value) && size(value, 1) <= 1
  bytes = [reshape(unicode2native([name ':text:' value], 'UTF-8'), 1, []), uint8(0)];
elseif ischar(value)
  bytes = encode(name, cellstr(value));
elseif iscell(value)
  parts = cellfun(@(item) encode(name, item), value, 'UniformOutput', false);
  bytes = [uint8([]), parts{:}];
elseif islogical(value) && numel(value) > 1
  error('eegzip:usage', 'eegzip: ''%s'' takes no logical mask; use find', name);
elseif isnumeric(value) || islogical(value)
  parts = arrayfun(@(item) [uint8(sprintf('%s:number:%.17g', name, item)), 0], ...
    double(value), 'UniformOutput', false);
  bytes = [uint8([]), parts{:}];
else
  error('eegzip:usage', 'eegzip: ''%s'' cannot be of class %s', name, class(value));
end
end

function run_command(folder)
command = getenv('EEGZIP_COMMAND');
if isempty(command)
  command = 'eegzip';
end
setenv('EEGZIP_PROGRAM', command);
setenv('EEGZIP_REQUEST', folder);
if ispc
  % Without the @, cmd would strip the quotes from a line that begins with one.
  [status, output] = system('@"%EEGZIP_PROGRAM%" matlab-request');
else
  [status, output] = system('"$EEGZIP_PROGRAM" matlab-request');
end
if status ~= 0 || ~exist([folder filesep 'reply.mat'], 'file')
  error('eegzip:command', ['eegzip: the command "%s" did not answer (status %d). If it is ' ...
    'not on the path, name it with setenv(''EEGZIP_COMMAND'', ''/full/path/to/eegzip'').\n%s'], ...
    command, status, output);
end
end

function id = open_file(path, mode)
[id, cause] = fopen(path, mode, 'ieee-le');
if id < 0
  error('eegzip:environment', 'eegzip: cannot open %s: %s', path, cause);
end
end

function remove(folder)
if exist('OCTAVE_VERSION', 'builtin')
  confirm_recursive_rmdir(false, 'local');
end
[isGone, cause] = rmdir(folder, 's');
if ~isGone
  warning('eegzip:warning', 'eegzip: cannot delete the folder %s: %s', folder, cause);
end
end
