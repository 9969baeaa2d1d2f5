#!lua flags=no-writes
-- Where the feed ends, and how far into each outbox that is. KEYS: the feed, and its marks.
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
return {newest and newest[1] or '0-0', redis.call('HGETALL', KEYS[2])}
