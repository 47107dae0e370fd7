cimport cython
from libc cimport math
from libc.stdint cimport int64_t

from ..models.running_nonlinearity cimport RunningNonlinearity
from ..numerics.delay_lines cimport DelayLines
from ..numerics.resumable cimport CompiledResumable
from ..pem.running cimport RunningPredictor

cdef double BLIND_HORIZONS, BLIND_SAMPLES, CLIPPED, FAST_RATE, LEAST_POWER, LEAST_REFIT, MISSING
cdef double MOST_REFIT, OUTLIER, OVERDUE, REFIT_SCORE, SCORE_LIMIT, SLACK_PULSES, SLOW_RATE
cdef double TIME_CONSTANTS, VARIANCE_MARGIN, VARIANCE_RATIO, WARNING
cdef Py_ssize_t FEWEST_SAMPLES, LEVEL_HORIZONS, LEVEL_SAMPLES, MOST_EARLY, TEST_WORTH
cdef Py_ssize_t TRANSIENT_PARTS, WILD_RUN

@cython.final
cdef class InnovationMonitor(CompiledResumable):
    cdef public RunningPredictor predictor
    cdef public DelayLines lines
    cdef public RunningNonlinearity nonlinearity
    cdef public Py_ssize_t horizon, held_off, age, wild_run, warning_run
    cdef public bint offset, calibrating, tripped, refit_wanted
    cdef public double floor, refit_floor, level_rate, unread_rate, lag_rate, mean, lagging, size, variance
    cdef public double size_limit, score_limit, seen, energy, response, worst_size, worst_score
    cdef public double slack, deadband, last_report
    cdef bint _tested
    cdef public int64_t[::1] lost
    cdef public double[::1] pulse
    cdef public double[:, ::1] sums

    cpdef void replay(self, double[:, ::1] u, double[::1] y, Py_ssize_t start, Py_ssize_t stop)
    @cython.locals(was_blind=bint)
    cdef bint account(self)
    cpdef void take_over(self, InnovationMonitor old)
    cpdef bint blind(self)
    cdef double _most_untested(self)
    cdef bint tested(self)
    @cython.locals(testing=bint, wild=bint, overdue=double, last=double)
    cpdef bint take(self, double[::1] u, double y)
    cdef void _allow_for_guesses(self, double[::1] u)
    @cython.locals(test=int, forgetting=double, probe=double, S=double, Q=double, alarm=double, change=double, score=double)
    cdef void _test(self, double e, bint wild, double gain, double speed)
