from concurrent.futures import ThreadPoolExecutor

import casadi as ca
import numpy as np

from softsensor.models.kernel import flat_function, shared_kernel


def test_another_thread_does_not_disturb_a_shared_kernel():
    x = ca.SX.sym("x")
    double = flat_function("double", [x], [2 * x])
    kernel = shared_kernel(double, "d")
    kernel.load(1.0)
    with ThreadPoolExecutor() as pool:
        theirs = pool.submit(lambda: shared_kernel(double, "d").run(10.0)).result()
    kernel.evaluate()
    assert np.frombuffer(kernel.result()).tolist() == [2.0]
    assert np.frombuffer(theirs).tolist() == [20.0]
