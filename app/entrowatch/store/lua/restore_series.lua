#!lua
-- Write many series of one partition as they were dumped. Running it again does no harm.
-- KEYS: names, names revision, then three a series: live, checkpoint, history.
-- ARGV: a new revision, then a series: name, live, checkpoint or '', a count and that many chunks.
-- Returns the name of a series that is stored with other content, and stops there; else ''.
redis.call('SET', KEYS[2], ARGV[1])
local at = 2
for i = 3, #KEYS, 3 do
  local live, checkpoint, history = unpack(KEYS, i, i + 2)
  local name, record, state, count = unpack(ARGV, at, at + 3)
  local found = redis.call('GET', live)
  if found and found ~= record then return name end
  if not found then
    redis.call('DEL', checkpoint, history)
    for chunk = at + 4, at + 3 + count do redis.call('RPUSH', history, ARGV[chunk]) end
    if state ~= '' then redis.call('SET', checkpoint, state) end
    redis.call('SET', live, record)
    redis.call('SADD', KEYS[1], name)
  end
  at = at + 4 + count
end
return ''
