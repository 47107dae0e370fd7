"""When to identify the plant from the window again, and how deeply."""

import math

from ..data.window import USUAL_ROWS, Window
from ..numerics.resumable import Resumable
from ..validation.validated_fit import ValidatedFit

# Tuned. The rows before the first run, and the fewest between two runs.
FIRST_RUN, SHORTEST_WAIT = 40, 20
# Tuned. A window is growing until it holds this share of its capacity.
FULL = 0.9

# Tuned. A search is due once the new rows are so many times those that the last one had:
SEARCH_GROWING = 0.7  # while the window grows,
SEARCH_IN_DOUBT = 0.2  # while only the structure keeps the fit from the flag,
SEARCH_POOR, SEARCH_POOR_CONTROLLED = 0.7, 0.25  # while the fit is not good enough,
SEARCH_GOOD, SEARCH_GOOD_CONTROLLED = 20, 1  # and, among its neighbours only, while it is.
# Tuned. It is due at once if more rows leave so many times the bound, or the errors' variance.
LESS_SURE, LARGER_ERRORS = 2.5, 1.3

# Tuned. The next run is due once this share of the window is new:
RENEWAL = 0.3  # as a rule,
RENEWAL_TRACKING = 0.2  # while the plant moves,
RENEWAL_GOOD, RENEWAL_GOOD_GROWING = 1.0, 0.4  # while the fit holds,
RENEWAL_SURE = 2.0  # while it is so sure that the monitor would ask for one at any change,
RENEWAL_FAR, RENEWAL_FAR_SHORT = 0.4, 0.75  # while it is far from the flag,
RENEWAL_NEAR = 0.08  # at the soonest, while it is near,
RENEWAL_RESERVE = 3.0  # and at a time scale that is kept in reserve.
# Tuned. Each futile search makes the next wait so many times as long, up to so many of them. Runs
# become rarer too, but every row is looked at before it leaves the window.
BACK_OFF, MOST_FUTILE, RENEWAL_FUTILE = 2, 5, 0.8
FED_BACK = 3  # Tuned. A search that finds only the controller counts as so many futile ones.
# Tuned. Far and near are bounds in tolerances, and a short window has fewer rows than the third.
FAR, NEAR, SHORT_WINDOW = 5, 1.2, 300
SURE = 0.1  # Derived. In tolerances. The monitor asks for a run at no smaller change.
# Tuned. A bound falls as the root of the rows. The next run comes after this share of the rows
# that the flag then lacks, since one good move can do more.
HOPED = 0.3
# Tuned. When the monitor asks for a run, it is due after this share of the window. The second
# serves where the flag is up, and only a wide bound asks.
HURRIED, LESS_HURRIED = 0.1, 0.25
# Tuned. A fit that lacks only rows waits for so many times what it lacks, since its horizon may
# grow, but for no more than this share of the window.
MATURING, RENEWAL_MATURING = 1.3, 0.5

# Tuned. A tracking error past this share of the tolerance shortens the window to this share,
TRACKING, KEPT = 0.25, 0.75
# and one past this distance to this one. It keeps so many times the rows that a fit needs.
FAST_TRACKING, KEPT_FAST, LEAST_KEPT = 0.5, 0.5, 3


class Schedule(Resumable):
    """Times are on the window's clock of fresh rows. `watched` says that a monitor is at work."""

    def __init__(self, window: Window, tolerance: float) -> None:
        self.window, self.tolerance = window, tolerance
        self.due = FIRST_RUN
        self.run_at = self.searched_at = 0
        self.futile = 0  # Searches in a row that found nothing new.
        self.reserve = False  # A finer time scale seems to serve, and this one is kept in case.

    def wait(self, rows: int) -> None:
        self.due = self.window.fresh + rows

    def search_now(self) -> None:
        self.searched_at, self.futile = -self.window.capacity, 0
        self.wait(0)

    def hurry(self, share: float = HURRIED) -> None:
        self.due = min(self.due, self.run_at + max(int(share * self.window.count), FIRST_RUN))

    def depth(self, before: ValidatedFit | None, watched: bool) -> str:
        """A search is dear, so it waits for new evidence. Until then a model is fitted again."""
        new, controlled = self.window.fresh - self.searched_at, self.window.controlled()
        # More rows than a usual window holds do not change a structure that has proved itself.
        proved = bool(before and watched and before.bound < self.tolerance)
        growing = self._growing() and not (proved and self.searched_at > FULL * USUAL_ROWS)
        growth = new / max(self._rows() - new * self._growing(), 1)
        backed_off = growth / BACK_OFF**self.futile
        if not before or self.searched_at < 0:
            depth = "full"
        elif growing and backed_off > SEARCH_GROWING:
            depth = "local" if proved and not before.misfit else "full"
        elif self._structure_in_doubt(before) and growth > SEARCH_IN_DOUBT * (1 + self.futile):
            depth = "full" if before.misfit else "local"
        elif self._growing():
            depth = "refit"
        elif not watched or before.misfit or before.bound > self.tolerance:
            limit = SEARCH_POOR_CONTROLLED if controlled else SEARCH_POOR
            depth = "full" if backed_off > limit else "refit"
        else:
            limit = SEARCH_GOOD_CONTROLLED if controlled else SEARCH_GOOD
            depth = "local" if backed_off > limit else "refit"
        if depth != "refit":
            self.searched_at = self.window.fresh
        return depth

    def _structure_in_doubt(self, fit: ValidatedFit) -> bool:
        """Whether the bound would be near the tolerance, but for misfit and rival structures."""
        rivals = float(fit.structure_uncertainty.step.max())
        rest = math.sqrt(max(fit.random_error**2 - rivals**2, 0.0))
        doubted = fit.bound > self.tolerance and fit.bound > NEAR * rest and not self.reserve
        return doubted and rest < NEAR * self.tolerance

    def ran(self, depth: str, before: ValidatedFit | None, new: ValidatedFit | None) -> None:
        if not (before and new):
            return
        if depth != "refit":
            self._searched(before, new)
        elif new.shows_sign and not before.shows_sign:
            self.search_now()
        elif bool(before.fed_back) != bool(new.fed_back):
            self.futile = max(self.futile, FED_BACK) if new.fed_back else 0

    def _searched(self, before: ValidatedFit, new: ValidatedFit) -> None:
        """A search is futile if it ends with the structure that it began with, or with nothing."""
        old, found = before.best.fit.structure, new.best.fit.structure
        same = (old.order, old.integrating) == (found.order, found.integrating) and all(
            abs(a - b) <= 1 for a, b in zip(old.delay, found.delay, strict=True)
        )
        futile = (
            bool(new.fed_back)
            or (same and new.shows_sign and new.rows > SHORT_WINDOW // 2)
            or (_hopeless(before) and _hopeless(new))
        )
        self.futile = (
            min(self.futile + (FED_BACK if new.fed_back else 1), MOST_FUTILE) if futile else 0
        )

    def outgrown(self, before: ValidatedFit | None, new: ValidatedFit | None) -> bool:
        """More rows cannot make a right structure far less sure, nor leave far larger errors."""
        if not (before and new) or before.vague or new.rows <= before.rows or new.fed_back:
            return False
        worse = new.best.fit.variance > LARGER_ERRORS * before.best.fit.variance
        return new.bound > self.tolerance and (worse or new.bound > LESS_SURE * before.bound)

    def news(self) -> None:
        """The inputs have done something that they did not do before."""
        self.futile = 0
        self.hurry()

    def plan(self, new: ValidatedFit | None, watched: bool) -> None:
        """After a run that gave this fit."""
        if new and self._lags(new):
            # Old data now costs more in lag than it saves in noise.
            kept = KEPT if new.tracking_error < FAST_TRACKING else KEPT_FAST
            self.window.keep(max(int(kept * self.window.count), LEAST_KEPT * new.rows_needed))
        self.put_off(new, watched)

    def put_off(self, new: ValidatedFit | None, watched: bool) -> None:
        """The next run is due once the window has been renewed by a share."""
        window, tolerance, share = self.window, self.tolerance, RENEWAL
        longest: float = window.capacity
        if self.reserve:
            share = RENEWAL_RESERVE
        elif new and (self._lags(new) or (watched and new.tracking_error)):
            share = RENEWAL_TRACKING
        elif new and watched and not new.tracking_error and new.bound <= tolerance:
            share = RENEWAL_GOOD_GROWING if self._growing() else RENEWAL_GOOD
            if new.bound < SURE * tolerance and not (self._growing() or new.terms.nonlinearity):
                share, longest = RENEWAL_SURE, RENEWAL_SURE * window.capacity
        elif not new or new.bound > FAR * tolerance:
            share = RENEWAL_FAR_SHORT if window.count < SHORT_WINDOW else RENEWAL_FAR
            # A plant that ignores its inputs may be switched on at any time, and they will not say.
            if not new or new.fed_back or new.shows_sign or window.controlled():
                share = min(share * (1 + self.futile), RENEWAL_FUTILE)
        elif tolerance < new.bound and self._growing():
            share = min(max(HOPED * ((new.bound / tolerance) ** 2 - 1), RENEWAL_NEAR), RENEWAL)
        wait = min(share * max(self._rows(), FIRST_RUN * self.reserve), longest)
        if new and not new.mature and new.bound <= tolerance and not self.reserve:
            wait = min(MATURING * (new.rows_needed - new.rows), RENEWAL_MATURING * self._rows())
        self.due = self.run_at + max(int(wait), SHORTEST_WAIT)

    def _lags(self, fit: ValidatedFit) -> bool:
        return fit.tracking_error > max(fit.random_error, TRACKING * self.tolerance)

    def _rows(self) -> int:
        return min(self.window.count, self.window.fresh)

    def _growing(self) -> bool:
        return self.window.count < FULL * self.window.capacity


def _hopeless(fit: ValidatedFit) -> bool:
    """Not even the sign of the response shows, in a record that is not short."""
    return fit.rows > SHORT_WINDOW and not fit.shows_sign
