"""Copies of cvxpy expressions and constraints, with some of their parts replaced."""

from collections.abc import Callable
from typing import TypeAlias

from .._base.lazy import cp

Tree: TypeAlias = "cp.Expression | cp.Constraint"
_MOST_EXACT_DENOMINATOR = 4  # up to this, a power takes so few cones that cvxpy says nothing


def rebuilt(tree: Tree, replacement: Callable[[Tree], Tree]) -> Tree:
    """`tree`, with `replacement(node)` for each node where that is not None, from the top down."""
    done: dict[int, Tree] = {}

    def visit(node: Tree) -> Tree:
        if id(node) not in done:
            new = replacement(node)
            if new is None:
                arguments = [visit(argument) for argument in node.args]
                same = all(a is b for a, b in zip(arguments, node.args, strict=True))
                new = node if same else _copied(node, arguments)
            done[id(node)] = new
        return done[id(node)]

    return visit(tree)


def _copied(node: Tree, arguments: list[Tree]) -> Tree:
    if type(node).__name__ == "SuppFuncAtom":
        return node._parent(*arguments)  # noqa: SLF001 - cvxpy's own copy of it fails
    return node.copy(arguments)


def hoisted(tree: Tree, constraints: "list[cp.Constraint]") -> Tree:
    """`tree` with its inner problems and indicators written out; their constraints are appended."""

    def written_out(node: Tree) -> Tree:
        name = type(node).__name__
        if name in ("GeoMean", "GeoMeanApprox") and node.axis is None:
            return _without_zero_weights(node, constraints)
        if name not in ("PartialProblem", "indicator"):
            return None
        inner = node.args[0].constraints if name == "PartialProblem" else node.args
        for constraint in inner:
            constraints.append(hoisted(constraint, constraints))
        if name == "indicator":
            return cp.Constant(0.0)
        return hoisted(node.args[0].objective.expr, constraints)

    return rebuilt(tree, written_out)


def _without_zero_weights(mean: Tree, constraints: "list[cp.Constraint]") -> Tree:
    """cvxpy keeps such items in the argument, but not in the weights. None if there are none."""
    if len(mean.w) == mean.args[0].size:
        return None
    kept = hoisted(mean._aligned_arg(), constraints)  # noqa: SLF001 - nothing public says which
    is_approximate = type(mean).__name__ == "GeoMeanApprox"
    return cp.geo_mean(kept, mean.p, mean.max_denom, is_approximate, keepdims=mean.keepdims)


def substituted(tree: Tree, expressions: "dict[int, cp.Expression]") -> Tree:
    """`tree` with an expression in place of each variable whose id is given."""

    def for_variable(node: Tree) -> Tree:
        return expressions.get(node.id) if isinstance(node, cp.Variable) else None

    return rebuilt(tree, for_variable)


def without_approximation(tree: Tree) -> Tree:
    """`tree` with power cones where cvxpy would approximate an atom, and warn of it."""

    def exact(node: Tree) -> Tree:
        name = type(node).__name__
        if name not in ("PowerApprox", "PnormApprox", "GeoMeanApprox") or _is_simple(node):
            return None
        argument = without_approximation(node.args[0])
        if name == "PowerApprox":
            return cp.power(argument, float(node.p.value), approx=False)
        if name == "PnormApprox":
            return cp.pnorm(argument, node.original_p, approx=False)
        return cp.geo_mean(argument, node.p, approx=False, axis=node.axis, keepdims=node.keepdims)

    return rebuilt(tree, exact)


def _is_simple(atom: "cp.Expression") -> bool:
    if type(atom).__name__ == "PnormApprox":
        return bool(atom.p == 2)
    weights = atom.w or ()
    if len(weights) > 2 or (atom.approx_error or 0) > 1e-12:
        return False
    return all(weight.denominator <= _MOST_EXACT_DENOMINATOR for weight in weights)
