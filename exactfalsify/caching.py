"""A cached property that takes no lock.

Before Python 3.12, that of `functools` holds one lock for all instances of a class. An engine that was paused within
such a property would block every other engine that reads it, and only a running engine can hand on the turn.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        def __init__(self, compute):
            self.compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner, name):
            self.name = name

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self.name] = self.compute(instance)
            return value
