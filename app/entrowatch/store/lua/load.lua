#!lua flags=no-writes
-- All that a worker needs to take up each of many series.
-- KEYS, three a series: live, checkpoint, history. ARGV, one a series: how many newest chunks.
-- Returns {live, checkpoint, chunks} a series; '' for a missing key, 0 for one of the wrong type.
local function read(...)
  local reply = redis.pcall(...) or ''
  return type(reply) == 'table' and reply.err and 0 or reply
end

local found = {}
for i, chunks in ipairs(ARGV) do
  local live, checkpoint, history = unpack(KEYS, 3 * i - 2, 3 * i)
  found[i] = {read('GET', live), '', {}}
  if found[i][1] ~= '' then
    found[i][2], found[i][3] = read('GET', checkpoint), read('LRANGE', history, '-' .. chunks, '-1')
  end
end
return found
