#!lua
-- The common commit: a few more points for each of many series, with no event.
-- KEYS: a live record a series.
-- ARGV: the new revision, then one entry a series: expected revision (8 bytes), offset (2 bytes),
--       and the bytes to write there. An entry without such bytes only checks the revision.
-- Returns the positions, from 1, of the series that another writer has changed.
local revision, absent = ARGV[1], '\0\0\0\0\0\0\0\0'
local stale = {}
for i, key in ipairs(KEYS) do
  local entry = ARGV[i + 1]
  local expected, offset = struct.unpack('<c8H', entry)
  -- pcall: a key of the wrong type must fail its own series alone.
  local found = redis.pcall('GETRANGE', key, '-8', '-1')
  if found == expected then
    if #entry > 10 then redis.call('SETRANGE', key, offset, string.sub(entry, 11)) end
  elseif found ~= revision and not (found == '' and expected == absent) then
    -- Finding the new revision means that this very commit was applied before and is a retry.
    stale[#stale + 1] = i
  end
end
return stale
