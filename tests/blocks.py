"""Run a method's block by itself, in the paper's own units and with no referee."""

import numpy as np

from edgeid.estimators.core.frame import Frame
from edgeid.estimators.fitting.structure import Fit, Structure
from edgeid.estimators.methods.plan import Plan
from edgeid.estimators.trust.verdict import Estimate


def bare_plan(options, inputs=1, outputs=1):
    terms = options.order + options.feedthrough
    structure = Structure(options.order, (terms,) * inputs, (options.delay,) * inputs)
    fit = Fit(structure, np.zeros(structure.size), 1.0)
    estimate = Estimate(fit, np.eye(structure.size), int(not options.feedthrough))
    frame = Frame.unit(inputs, outputs)
    return Plan(options, frame, range(outputs), [estimate] * outputs, options.memory or np.inf, 1.0)


def step(block, u, y):
    block.step(np.array(u, float, ndmin=1), np.array(y, float, ndmin=1), True)
