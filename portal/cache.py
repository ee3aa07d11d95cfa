"""A Redis cache that outlives Redis."""

from collections.abc import Callable
from typing import Any

from django.core.cache.backends.locmem import LocMemCache
from django.core.cache.backends.redis import RedisCache
from kombu.exceptions import OperationalError as BrokerError

from portal import outages
from portal.db import identity


def _or_locally(name: str) -> Callable[..., Any]:
    """A cache method that tries Redis, and falls back on this process's memory."""

    def method(self: "ForgivingRedisCache", *args: Any, **kwargs: Any) -> Any:
        try:
            with outages.redis.attempt():
                return getattr(RedisCache, name)(self, *args, **kwargs)
        except BrokerError:
            return getattr(LocMemCache("while-redis-is-down", {}), name)(*args, **kwargs)

    return method


class ForgivingRedisCache(RedisCache):
    """It holds only rate limits and progress. While Redis is down, each process keeps its own."""

    add = _or_locally("add")
    get = _or_locally("get")
    set = _or_locally("set")
    delete = _or_locally("delete")
    incr = _or_locally("incr")
    touch = _or_locally("touch")
    has_key = _or_locally("has_key")
    get_many = _or_locally("get_many")
    set_many = _or_locally("set_many")
    delete_many = _or_locally("delete_many")

    def make_key(self, key: Any, version: int | None = None) -> str:
        return identity.redis_prefix() + super().make_key(key, version)
