"""The peers from PyPI. Their models are made from the workloads' own study files."""

import ast
import math
import os
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import tomllib
from protocol import MEMBERS, Solve, Workload


class Model:
    """A workload's equations, with p as the only parameter left open."""

    def __init__(self, workload: Workload) -> None:
        study = tomllib.loads(workload.study.read_text())
        named = study["parameters"] | study.get("definitions", {})
        self.definitions = {name: str(text) for name, text in named.items() if name != "p"}
        self.equations: dict[str, str] = study["equations"]
        self.initial = [float(study["initial"][state]) for state in self.equations]
        self.end = float(study["time"]["end"])

    def function(self, head: str, tail: str, names: dict[str, Any]) -> Any:
        """The function `head`, which ends in `tail` with {} for the tuple of derivatives."""
        lines = [f"{state} = u[{i}]" for i, state in enumerate(self.equations)]
        lines += [f"{name} = {text}" for name, text in self.definitions.items()]
        lines.append(tail.format(", ".join(self.equations.values())))
        exec("\n    ".join([head, *lines]).replace("^", "**"), names)
        return names["rhs"]

    def diffsl(self) -> str:
        class Squares(ast.NodeTransformer):
            def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
                self.generic_visit(node)
                is_square = isinstance(node.op, ast.Pow)
                return ast.BinOp(node.left, ast.Mult(), node.left) if is_square else node

        def typed(text: str) -> str:
            return ast.unparse(Squares().visit(ast.parse(text.replace("^", "**"))))

        def defined(names: dict[str, str]) -> list[str]:
            return [f"{name} {{ {typed(text)} }}" for name, text in names.items()]

        moving = {name: text for name, text in self.definitions.items() if name == "c"}
        still = {name: text for name, text in self.definitions.items() if name not in moving}
        states = ", ".join(f"{s} = {v}" for s, v in zip(self.equations, self.initial, strict=True))
        slopes = ", ".join(typed(text) for text in self.equations.values())
        lines = ["in_i { p = 1 }", *defined(still), f"u_i {{ {states} }}", *defined(moving)]
        return "\n".join([*lines, f"F_i {{ {slopes} }}"])


def timed(action: Callable[[], Any]) -> tuple[float, list[float]]:
    began = time.perf_counter()
    ends = np.asarray(action())
    return time.perf_counter() - began, ends[: len(MEMBERS)].ravel().tolist()


def pydiffsol_solver(workload: Workload) -> Solve:
    import pydiffsol

    model = Model(workload)
    ode = pydiffsol.Ode(
        model.diffsl(), matrix_type=pydiffsol.nalgebra_dense, ode_solver=pydiffsol.bdf
    )

    def member(p: Any) -> Any:
        try:
            # Not solve_dense, which in 0.6 can panic when it lands on its last time.
            return ode.solve(p, model.end).ys[:, -1]
        except RuntimeError:
            return np.full(len(model.initial), math.nan)

    def solve(rtol: float, atol: float, repeats: int) -> tuple[float, list[float]]:
        ode.rtol, ode.atol = rtol, atol
        members = [np.array([p]) for p in MEMBERS] * repeats
        return timed(lambda: [member(p) for p in members])

    return solve


def numbalsoda_solver(workload: Workload) -> Solve:
    import numba
    import numbalsoda

    model = Model(workload)
    outputs = ", ".join(f"out[{i}]" for i in range(len(model.initial)))
    rhs = model.function(
        "def rhs(t, u, out, data):\n    p = data[0]", outputs + " = {}", {"sin": math.sin}
    )
    compiled = numba.cfunc(numbalsoda.lsoda_sig)(rhs)
    address, lsoda = compiled.address, numbalsoda.lsoda
    initial, times = np.array(model.initial), np.array([0, model.end])

    def sweep(members: Any, rtol: float, atol: float) -> Any:
        ends = np.empty((len(members), len(initial)))
        for i in range(len(members)):
            states, ok = lsoda(
                address, initial.copy(), times, members[i : i + 1], rtol, atol, 10**6
            )
            ends[i] = states[-1] + (0 if ok else math.nan)
        return ends

    fast_sweep = numba.njit(sweep)

    def solve(rtol: float, atol: float, repeats: int) -> tuple[float, list[float]]:
        fast_sweep(np.ones(1), rtol, atol)
        return timed(lambda: fast_sweep(np.array(MEMBERS * repeats), rtol, atol))

    solve.keep_alive = compiled  # type: ignore[attr-defined]
    return solve


def diffrax_solver(workload: Workload) -> Solve:
    os.environ.setdefault("EQX_ON_ERROR", "nan")
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    model = Model(workload)
    names = {"sin": jax.numpy.sin, "stack": jax.numpy.stack}
    term = diffrax.ODETerm(model.function("def rhs(t, u, p):", "return stack([{}])", names))

    def member(p: Any, rtol: Any, atol: Any) -> Any:
        # Kvaerno5 with a PI controller is what its manual suggests for stiff problems.
        controller = diffrax.PIDController(rtol=rtol, atol=atol, pcoeff=0.4, icoeff=0.3)
        solution = diffrax.diffeqsolve(
            term, diffrax.Kvaerno5(), 0.0, model.end, None, jax.numpy.array(model.initial), p,
            stepsize_controller=controller, max_steps=10**5, throw=False,
        )  # fmt: skip
        return solution.ys[-1]

    @cache
    def compiled(members: int) -> Any:
        sweep = jax.jit(jax.vmap(member, in_axes=(0, None, None)))
        return sweep.lower(np.ones(members), 1e-3, 1e-3).compile()

    def solve(rtol: float, atol: float, repeats: int) -> tuple[float, list[float]]:
        # One call for a few repeats; more go in batches of 256, which still fit in the cache.
        batch = np.array(MEMBERS * (8 if repeats > 1 else 1))
        calls = math.ceil(repeats * len(MEMBERS) / len(batch))
        sweep = compiled(len(batch))
        seconds, ends = timed(lambda: np.vstack([sweep(batch, rtol, atol) for _ in range(calls)]))
        return seconds * repeats * len(MEMBERS) / (calls * len(batch)), ends

    return solve


SOLVERS = {
    "pydiffsol": pydiffsol_solver,
    "numbalsoda": numbalsoda_solver,
    "diffrax": diffrax_solver,
}
