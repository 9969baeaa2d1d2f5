#!lua
-- The common commit: a few more points for each of many series, with their events and signals.
-- KEYS: a live record a series, then the streams that messages go to.
-- ARGV: the new revision, the number of series, and one string with an entry a series: expected
--       revision (8 bytes), an offset in decimal digits after their count (1 byte), and the bytes
--       to write there after their count (2 bytes). An entry with no such bytes only checks the
--       revision. One string and ready digits cost Redis a quarter less than an argument for each.
--       Then the length of a stream of signals, and three for each message: the position of its
--       series, that of its outbox among KEYS, and the event; or that position, 0, and signals,
--       which go into the last of KEYS.
-- Returns the positions, from 1, of the series that another writer has changed.
local revision, count, entries, absent = ARGV[1], tonumber(ARGV[2]), ARGV[3], '\0\0\0\0\0\0\0\0'
local keys, call, try, unpack = KEYS, redis.call, redis.pcall, struct.unpack

-- Redis has no rollback, so whatever can fail is tried before the first write.
for i = count + 1, #keys do call('XLEN', keys[i]) end

local stale, skipped, at = {}, {}, 1
for i = 1, count do
  local expected, offset, data
  expected, offset, data, at = unpack('<c8Bc0Hc0', entries, at)
  -- A key of the wrong type must fail its own series alone.
  local found = try('GETRANGE', keys[i], '-8', '-1')
  if found == expected then
    if data ~= '' then call('SETRANGE', keys[i], offset, data) end
  else
    skipped[i] = true
    -- Finding the new revision means that this very commit was applied before and is a retry.
    if found ~= revision and not (found == '' and expected == absent) then stale[#stale + 1] = i end
  end
end

local signals = {}
for i = 5, #ARGV, 3 do
  if not skipped[tonumber(ARGV[i])] then
    local outbox = keys[tonumber(ARGV[i + 1])]
    if outbox then
      call('XADD', outbox, '*', 'event', ARGV[i + 2])
    else
      signals[#signals + 1] = ARGV[i + 2]
    end
  end
end
if signals[1] then
  call('XADD', keys[#keys], 'MAXLEN', '~', ARGV[4], '*', 'signals', table.concat(signals))
end
return stale
