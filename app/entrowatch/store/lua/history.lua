#!lua flags=no-writes
-- The points of many series around a span of time.
-- KEYS, two a series: live, history. ARGV, three a series: start and end in nanoseconds, and how
--       many further chunks to take on each side.
-- Returns {live, chunks} a series; '' for a missing series, 0 for a key of the wrong type.

-- The position of the first chunk that begins after `time`.
local function first_after(history, length, time)
  local low, high = 0, length
  -- Most reads are of recent points, so the newest chunk is tried first.
  local middle = length - 1
  while low < high do
    local chunk = redis.call('LINDEX', history, middle)
    if #chunk >= 16 and struct.unpack('<i8', chunk, 9) > time then high = middle else low = middle + 1 end
    middle = math.floor((low + high) / 2)
  end
  return low
end

-- Lua's numbers hold a time only to about a microsecond.
local slack = 4096
local found = {}
for i = 1, #KEYS / 2 do
  local live, history = redis.pcall('GET', KEYS[2 * i - 1]) or '', KEYS[2 * i]
  local start, finish, margin = unpack(ARGV, 3 * i - 2, 3 * i)
  local length = redis.pcall('LLEN', history)
  if type(live) == 'table' or type(length) == 'table' then
    found[i] = {0, {}}
  else
    local first = first_after(history, length, start - slack) - 1 - margin
    local last = first_after(history, length, finish + slack) - 1 + margin
    found[i] = {live, redis.call('LRANGE', history, math.max(first, 0), math.max(last, 0))}
  end
end
return found
