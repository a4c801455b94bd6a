"""The kernels of the exact energy model, which evaluates every turbine in every flow case.

Turbines are taken from upwind to downwind, so that a turbine's thrust is known before its wake is
needed. A *block* of neighbouring directions shares one order and one list of the pairs that can
meet, and all its cases form one long row that the processor vectorises. (Two turbines that swap
places within a block stand abreast, so neither wakes the other.)

`loop` holds that loop and its arrays, and `doubles` and `singles` the wakes in each precision.
Singles are several times faster for a smooth wake, and good to a millionth of the yield.

Indices are often cast to unsigned, which spares numba its test for a negative index.
"""
