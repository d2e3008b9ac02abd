"""The asv suite: time and peak memory."""

import sys
import tempfile
import warnings
from types import MappingProxyType

import numpy as np

import petvi_fast as pv

from . import (
    accuracy,
    branches,
    cases,
    dense,
    dense_values,
    dynamics,
    kinks,
    model_sweeps,
    pdes,
    sweeps,
)
from .field_cases import FIELD_JOBS
from .timing import race


class _Benchmark:
    timeout = 300

    def setup(self, *parameters: object) -> None:
        warnings.simplefilter("ignore", pv.DomainWarning)


class Solve(_Benchmark):
    params = (list(cases.JOBS), ["petviashvili", "auto"])
    param_names = ("case", "method")

    def setup(self, case: str, method: str) -> None:
        self.job = cases.JOBS[case]
        self.job.arrays  # noqa: B018

    def time_solve(self, case: str, method: str) -> None:
        self.job.solve(method)

    def peakmem_solve(self, case: str, method: str) -> None:
        self.job.solve(method)


class Fields(_Benchmark):
    params = (list(FIELD_JOBS),)
    param_names = ("case",)

    def setup(self, case: str) -> None:
        self.job = FIELD_JOBS[case]
        self.job.start  # noqa: B018

    def time_solve(self, case: str) -> None:
        self.job.solve()

    def peakmem_solve(self, case: str) -> None:
        self.job.solve()

    def track_times_the_expert(self, case: str) -> float:
        times = race({"ours": self.job.solve, "expert": self.job.baseline}, 1)
        return times["expert"][0] / times["ours"][0]

    track_times_the_expert.unit = "ratio"


class Fundamental(_Benchmark):
    """Typed equations with no start and no grid, which mixing alone does not solve."""

    TEXTS = MappingProxyType(
        {
            "gap soliton": "u_xx - 6*sin(x)^2*u + 2.5*u = u^3",
            "gain and loss": "U_xx + 6*(cos(x)^2 + 0.45*I*sin(2*x))*U - |U|^2*U = 2*U",
            "ion-acoustic": "phi_xx = exp(phi) - 1/sqrt(1 - 2*phi/1.5^2)",
            "Dirac": "0.3*u + v_x = (u^2 - v^2)*u; 1.7*v + u_x = (u^2 - v^2)*v",
            "no wave": "u - u_xx = u^3 - u^5",
        }
    )
    params = (list(TEXTS),)
    param_names = ("case",)

    def time_solve(self, case: str) -> None:
        pv.solve(pv.equation(self.TEXTS[case]), check=False)


class Sizes(_Benchmark):
    params = ([256, 512, 1024, 2048, 4096],)
    param_names = ("side",)

    def setup(self, side: int) -> None:
        super().setup()
        self.job = cases.lump(side)
        self.job.arrays  # noqa: B018

    def time_lump(self, side: int) -> None:
        self.job.solve()

    def peakmem_lump(self, side: int) -> None:
        self.job.solve()


class SumsOfPowers(_Benchmark):
    params = (list(cases.SUMS),)
    param_names = ("case",)

    def time_sum(self, case: str) -> None:
        pv.solve(cases.SUMS[case]())


class ChosenGrids(_Benchmark):
    params = (list(accuracy.CASES),)
    param_names = ("case",)

    def time_to_accuracy(self, case: str) -> None:
        accuracy.CASES[case].solve()

    def track_over_one_solve(self, case: str) -> float:
        times = race(accuracy.CASES[case].contenders(), 1)
        return times["search"][0] / times["one"][0]

    track_over_one_solve.unit = "ratio"


class Sweeps(_Benchmark):
    def time_line(self) -> None:
        pv.sweep(cases.fractional, cases.fractional_points())

    def time_typed(self) -> None:
        sweeps.typed()

    def time_plane(self) -> None:
        pv.sweep(cases.ground_state, {"c": np.linspace(0.5, 2, 10), "p": np.linspace(2, 3, 10)})


class ModelSweeps(_Benchmark):
    params = (list(model_sweeps.STUDIES),)
    param_names = ("study",)

    def setup(self, study: str) -> None:
        self.study = model_sweeps.STUDIES[study]

    def time_typed(self, study: str) -> None:
        self.study.typed()

    def time_function(self, study: str) -> None:
        self.study.function()

    def track_times_the_expert(self, study: str) -> float:
        self.study.typed()  # compiles the programs
        times = race({"ours": self.study.typed, "expert": self.study.loop}, 1)
        return times["expert"][0] / times["ours"][0]

    track_times_the_expert.unit = "ratio"


class Pdes(_Benchmark):
    """A PDE against its steady form."""

    params = (list(pdes.PAIRS), list(pdes.TASKS))
    param_names = ("equation", "task")

    def time_pde(self, equation: str, task: str) -> None:
        pdes.PAIRS[equation].contenders(task)["PDE"]()

    def track_over_the_steady_form(self, equation: str, task: str) -> float:
        times = race(pdes.PAIRS[equation].contenders(task), 2)
        return times["PDE"][0] / times["steady"][0]

    track_over_the_steady_form.unit = "ratio"


class DenseIteration(_Benchmark):
    """Radial and unbounded grids, against NumPy's iteration on the same axes."""

    params = (list(dense.SAME_AXES),)
    param_names = ("case",)

    def setup(self, case: str) -> None:
        self.contenders = dense.SAME_AXES[case].contenders()

    def time_solve(self, case: str) -> None:
        self.contenders["ours"]()

    def track_times_numpy(self, case: str) -> float:
        times = race(self.contenders, 2)
        return times["NumPy"][0] / times["ours"][0]

    track_times_numpy.unit = "ratio"


class KnownValues(_Benchmark):
    """Radial waves and slow tails, with the choice of their grids."""

    params = (list(dense_values.KNOWN),)
    param_names = ("wave",)

    def time_solve(self, wave: str) -> None:
        dense_values.KNOWN[wave].solve()

    def track_miss(self, wave: str) -> float:
        known = dense_values.KNOWN[wave]
        return max(known.misses(known.solve()).values())

    track_miss.unit = "last digits"


class WholePlaneLump(_Benchmark):
    def time_solve(self) -> None:
        dense.whole_plane_lump()

    def peakmem_solve(self) -> None:
        dense.whole_plane_lump()

    def track_error(self) -> float:
        return dense.error_of_lump(dense.whole_plane_lump())

    def track_times_a_box(self) -> float:
        ours = race({"": dense.whole_plane_lump}, 1)[""][0]
        return dense.periodic(sys.executable, "lump")[0] / ours

    track_error.unit = "share of the peak"
    track_times_a_box.unit = "ratio"


class RadialGroundState(_Benchmark):
    def time_solve(self) -> None:
        dense.ground_state()

    def timeraw_first_call(self) -> tuple[str, str]:
        solve = f"pv.solve(pv.equation({dense.NLS!r}, ndim=3, radial=True), accuracy=1e-10)"
        return solve, "import petvi_fast as pv"

    def track_times_solve_bvp(self) -> float:
        times = race(dense.ground_state_contenders(), 2)
        return times["solve_bvp"][0] / times["ours"][0]

    track_times_solve_bvp.unit = "ratio"


class RadialStability(_Benchmark):
    params = (list(dense.GROWTH),)
    param_names = ("wave",)

    def time_stability(self, wave: str) -> None:
        dense.growth_rate(wave)

    def track_times_a_box(self, wave: str) -> float:
        ours = race({"": lambda: dense.growth_rate(wave)}, 1)[""][0]
        return dense.periodic(sys.executable, wave)[0] / ours

    track_times_a_box.unit = "ratio"


class Kinks(_Benchmark):
    params = (list(kinks.KINKS),)
    param_names = ("kink",)

    def setup(self, kink: str) -> None:
        self.problem = kinks.typed(kinks.KINKS[kink], 1024)

    def time_solve(self, kink: str) -> None:
        pv.solve(self.problem)

    def time_type_and_solve(self, kink: str) -> None:
        kinks.typed_and_solved(kinks.KINKS[kink], 1024)


class FreeParameters(_Benchmark):
    def time_a_front_with_its_speed(self) -> None:
        kinks.our_front(kinks.nagumo(None))

    def time_a_soliton_of_a_given_height(self) -> None:
        pv.solve(pv.models.gkdv(), free="c", where="peak = 3")


class StoredSweeps(_Benchmark):
    params = ([10, 100],)
    param_names = ("hundreds of points",)

    def time_stored(self, speeds: int) -> None:
        with tempfile.TemporaryDirectory() as folder:
            pv.sweep(cases.fractional, cases.fractional_points(speeds), store=folder)

    def peakmem_stored(self, speeds: int) -> None:
        self.time_stored(speeds)


class Branches(_Benchmark):
    def time_two_folds_of_a_snake(self) -> None:
        branches.ours()

    def time_a_spot_through_its_fold(self) -> None:
        branches.spot()


class Evolution(_Benchmark):
    params = (list(dynamics.CASES),)
    param_names = ("case",)

    def time_evolve(self, case: str) -> None:
        (own := dynamics.CASES[case]()).ours(own.steps)


class Stability(_Benchmark):
    params = (list(dynamics.WAVES),)
    param_names = ("wave",)

    def setup(self, wave: str) -> None:
        self.wave = dynamics.WAVES[wave]()

    def time_stability(self, wave: str) -> None:
        pv.stability(self.wave)


def timeraw_first_solve() -> str:
    return "import petvi_fast as pv; pv.solve(pv.models.benjamin2d())"
