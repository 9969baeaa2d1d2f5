#!lua flags=no-writes
-- The incidents written since an edition. KEYS: state, log, briefs, editions. ARGV: that edition.
-- Returns the present edition, the end of the log, and the latest opening of a dropped incident.
-- Unless the edition is the same, also the ids of all incidents and the briefs of those written
-- since; of all, if the store has gone back.
local state = redis.call('HMGET', KEYS[1], 'edition', 'dropped')
local edition, known = tonumber(state[1] or 0), tonumber(ARGV[1])
local newest = redis.call('XREVRANGE', KEYS[2], '+', '-', 'COUNT', 1)[1]
local found = {edition, newest and newest[1] or '0-0', state[2] or '0-0'}
if edition ~= known then
  local since, briefs = edition > known and '(' .. ARGV[1] or '-inf', {}
  for i, id in ipairs(redis.call('ZRANGE', KEYS[4], since, '+inf', 'BYSCORE')) do
    briefs[i] = redis.call('HGET', KEYS[3], id) or ''
  end
  found[4], found[5] = redis.call('HKEYS', KEYS[3]), briefs
end
return found
