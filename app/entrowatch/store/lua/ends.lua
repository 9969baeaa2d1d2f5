#!lua flags=no-writes
-- The ends of many strings. KEYS: the strings. ARGV, one a key: the offset to read from.
-- Returns the bytes of each; '' for a missing key, '?' for one of the wrong type.
local found = {}
for i, key in ipairs(KEYS) do
  local reply = redis.pcall('GETRANGE', key, ARGV[i], '-1')
  found[i] = type(reply) == 'string' and reply or '?'
end
return found
