#!lua flags=allow-oom
-- Move events from outboxes into the one numbered feed, each once however many workers try.
-- It runs when Redis is full too, so that what was detected is told; the feed is bounded.
-- KEYS: the feed, and its marks: for each partition, the outbox id of the last event taken.
-- ARGV: the feed's greatest length, then a partition: its number, the id that was read after,
--       a count, and that many pairs of id and event.
-- Returns the mark of each of these partitions.
local function parts(id)
  local time, number = string.match(id, '^(%d+)-(%d+)$')
  return tonumber(time), tonumber(number)
end

local function later(id, other)
  local time, number = parts(id)
  local other_time, other_number = parts(other)
  return time > other_time or (time == other_time and number > other_number)
end

-- An id is a time and a number. The numbers are consecutive, which tells a reader for certain
-- whether it missed an event; the time keeps ids rising if a failover takes the numbers back.
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
local time, number = parts(newest and newest[1] or '0-0')
local now = redis.call('TIME')
time = math.max(time, now[1] * 1000 + math.floor(now[2] / 1000))

local marks, at = {}, 2
while ARGV[at] do
  local partition, after, count = unpack(ARGV, at, at + 2)
  local mark = redis.call('HGET', KEYS[2], partition) or '0-0'
  -- A worker that read from beyond the mark would leave a hole; it learns the mark and rereads.
  if not later(after, mark) then
    for i = at + 3, at + 1 + 2 * count, 2 do
      if later(ARGV[i], mark) then
        number, mark = number + 1, ARGV[i]
        local id = string.format('%d-%d', time, number)
        redis.call('XADD', KEYS[1], 'MAXLEN', ARGV[1], id, 'event', ARGV[i + 1])
      end
    end
    redis.call('HSET', KEYS[2], partition, mark)
  end
  marks[#marks + 1] = mark
  at = at + 3 + 2 * count
end
return marks
