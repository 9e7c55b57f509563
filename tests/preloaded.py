"""What the process holds from which `ForkedServer` forks."""

import gc

import dynsparse_server._serving  # noqa: F401
from dynsparse_server._hosting import service
from dynsparse_server._hosting.durable import Engines

service.warm_kernels(Engines())
service.warm_kernels = lambda engines, warm=service.warm_kernels: (
    None if type(engines) is Engines else warm(engines)  # A cluster's workers are still cold.
)
gc.freeze()
