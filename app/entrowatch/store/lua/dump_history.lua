#!lua flags=no-writes
-- The chunks before a given one, wherever appending and trimming have moved it since.
-- KEYS: a history. ARGV: that chunk, and the most chunks to take.
-- Returns them, oldest first; 0 if the history was rebuilt and the chunk is no longer in it.
local at = redis.call('LPOS', KEYS[1], ARGV[1])
if at then
  return at > 0 and redis.call('LRANGE', KEYS[1], math.max(at - ARGV[2], 0), at - 1) or {}
end
-- A chunk begins with the index of its first point.
local oldest = redis.call('LINDEX', KEYS[1], 0)
if oldest and struct.unpack('<i8', oldest) < struct.unpack('<i8', ARGV[1]) then return 0 end
return {}
