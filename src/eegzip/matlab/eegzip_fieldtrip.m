function result = eegzip_fieldtrip(file, hdr, begsample, endsample, chanindx)
% EEGZIP_FIELDTRIP  Let FieldTrip read eegzip archives.
%
%   cfg.dataset      = 'rec.EEGzip';
%   cfg.headerformat = 'eegzip_fieldtrip';
%   cfg.dataformat   = 'eegzip_fieldtrip';
%   cfg.eventformat  = 'eegzip_fieldtrip';
%   data = ft_preprocessing(cfg);
%
%   FieldTrip then makes these calls:
%     hdr = eegzip_fieldtrip(file)
%     evt = eegzip_fieldtrip(file, hdr)
%     dat = eegzip_fieldtrip(file, hdr, begsample, endsample, chanindx)
%
%   Samples count from 1, and endsample is included. Values are in hdr.chanunit.
%   Events have the type 'annotation', and their text as the value. A pause is
%   filled with NaN, and is marked by an event of the type 'gap'.
%
%   See also EEGZIP_READ, POP_EEGZIP.

narginchk(1, 5);
if nargin == 1
  result = eegzip_call('fieldtrip_header', file);
elseif nargin == 2
  reply = eegzip_call('fieldtrip_events', file);
  result = reply.events(:);
elseif nargin == 3
  error('eegzip:usage', 'eegzip: give both begsample and endsample');
else
  if nargin < 5
    chanindx = [];
  end
  reply = eegzip_call('fieldtrip_data', file, ...
    'samples', {begsample, endsample}, 'channels', chanindx);
  result = reply.data;
end
end
