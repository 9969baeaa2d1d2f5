#!lua
-- The common commit: a few more points for each of many series, with no event.
-- KEYS: a live record a series.
-- ARGV: the new revision, and one string with an entry a series: expected revision (8 bytes),
--       an offset in decimal digits after their count (1 byte), and the bytes to write there
--       after their count (2 bytes). An entry with no such bytes only checks the revision.
--       One string and ready digits cost Redis a quarter less than an argument for each.
-- Returns the positions, from 1, of the series that another writer has changed.
local revision, entries, absent = ARGV[1], ARGV[2], '\0\0\0\0\0\0\0\0'
local keys, call, try, unpack = KEYS, redis.call, redis.pcall, struct.unpack
local stale, at = {}, 1
for i = 1, #keys do
  local expected, offset, data
  expected, offset, data, at = unpack('<c8Bc0Hc0', entries, at)
  -- A key of the wrong type must fail its own series alone.
  local found = try('GETRANGE', keys[i], '-8', '-1')
  if found == expected then
    if data ~= '' then call('SETRANGE', keys[i], offset, data) end
  elseif found ~= revision and not (found == '' and expected == absent) then
    -- Finding the new revision means that this very commit was applied before and is a retry.
    stale[#stale + 1] = i
  end
end
return stale
