#!lua flags=no-writes
-- Many series as they are stored. KEYS, three a series: live, checkpoint, history.
-- ARGV: how many of the newest chunks to take.
-- Returns {live, checkpoint, chunks} a series, with '' for a missing key; 0 for a series whose
-- live record or history has the wrong type.
local found = {}
for i = 1, #KEYS / 3 do
  local live = redis.pcall('GET', KEYS[3 * i - 2]) or ''
  local checkpoint = redis.pcall('GET', KEYS[3 * i - 1])
  local chunks = redis.pcall('LRANGE', KEYS[3 * i], '-' .. ARGV[1], '-1')
  if type(live) == 'table' or chunks.err then
    found[i] = 0
  else
    found[i] = {live, type(checkpoint) == 'string' and checkpoint or '', chunks}
  end
end
return found
