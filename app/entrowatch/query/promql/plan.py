"""A query as a plan: one selector, a window over its samples, then operators in order."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import promql_parser as ast

from entrowatch.config.safe_parser import parse_safely, restored
from entrowatch.config.selectors import METRIC, Matcher, matchers_of
from entrowatch.query.promql.errors import BadQuery
from entrowatch.query.promql.operators import (
    AGGREGATIONS,
    ARITHMETIC,
    COMPARISONS,
    Aggregation,
    WithNumber,
    calculate,
    drop_names,
)
from entrowatch.query.promql.samples import Series
from entrowatch.query.promql.selection import Selection
from entrowatch.query.promql.windows import FUNCTIONS, LAST, LOOKBACK

SUPPORTED = (
    "Entrowatch is not a PromQL engine. It supports one selector a query, with =, !=, =~, !~ and "
    f"offset; {' '.join([*COMPARISONS, *ARITHMETIC])} with a number; {', '.join(FUNCTIONS)}; "
    f"and {', '.join(AGGREGATIONS)} with by or without"
)

Stage = Callable[[Sequence[Series]], list[Series]]


@dataclass(frozen=True)
class Plan:
    selection: Selection
    offset: int
    width: int = LOOKBACK
    function: str | None = LAST
    """None asks for the samples themselves, as `x[5m]` does."""
    plain: bool = True
    """Whether the selector stands without a range."""
    stages: tuple[Stage, ...] = ()

    def then(self, stage: Stage) -> "Plan":
        return replace(self, stages=(*self.stages, stage))


def parse_query(text: str) -> Plan | float:
    """A query without a selector is worked out on the spot. Raises ValueError."""
    tree, strings = parse_safely(text)
    try:
        return _Planner(strings).plan(tree)
    except OverflowError:
        raise BadQuery("a duration is too large") from None


def parse_match(text: str) -> Selection:
    """A `match[]` parameter."""
    tree, strings = parse_safely(text)
    if not isinstance(tree, ast.VectorSelector):
        raise BadQuery('expected a selector, such as entrowatch_value{metric="cpu"}')
    return _Planner(strings).selection(tree)


class _Planner:
    def __init__(self, strings: Sequence[str]) -> None:
        self._strings = strings

    def plan(self, node: ast.Expr) -> Plan | float:
        match node:
            case ast.NumberLiteral():
                return node.val
            case ast.ParenExpr():
                return self.plan(node.expr)
            case ast.UnaryExpr():
                return _combine("*", self.plan(node.expr), -1.0)
            case ast.VectorSelector():
                return self._selector(node)
            case ast.MatrixSelector():
                selector, width = self._selector(node.vector_selector), _milliseconds(node.range)
                return replace(selector, width=width, function=None, plain=False)
            case ast.Call():
                return self._call(node)
            case ast.AggregateExpr():
                return self._aggregation(node)
            case ast.BinaryExpr():
                as_number = node.modifier is not None and node.modifier.return_bool
                return _combine(str(node.op), self.plan(node.lhs), self.plan(node.rhs), as_number)
        raise _unsupported("a subquery" if isinstance(node, ast.SubqueryExpr) else "a string")

    def selection(self, node: ast.VectorSelector) -> Selection:
        matchers = matchers_of(node, self._strings)
        if node.name:
            matchers.append(Matcher(METRIC, "=", node.name))
        if all(matcher.accepts("") for matcher in matchers):
            raise BadQuery("a selector must contain at least one non-empty matcher")
        return Selection.of(matchers)

    def _selector(self, node: ast.VectorSelector) -> Plan:
        if node.at is not None:
            raise _unsupported("the @ modifier")
        return Plan(self.selection(node), _milliseconds(node.offset or timedelta()))

    def _call(self, node: ast.Call) -> Plan:
        function = node.func.name
        if function not in FUNCTIONS:
            raise _unsupported(f"{function}()")
        plan = replace(self._series(node.args[0]), function=function)
        return plan if function == LAST else plan.then(drop_names)

    def _aggregation(self, node: ast.AggregateExpr) -> Plan:
        operator, modifier = str(node.op), node.modifier
        if operator not in AGGREGATIONS:
            raise _unsupported(f"{operator}()")
        labels = [restored(label, self._strings) for label in modifier.labels] if modifier else []
        without = modifier is not None and modifier.type == ast.AggModifierType.Without
        return self._series(node.expr).then(Aggregation(operator, frozenset(labels), without))

    def _series(self, node: ast.Expr) -> Plan:
        plan = self.plan(node)
        assert isinstance(plan, Plan), "the parser checks the types of arguments"
        return plan


def _combine(
    operator: str, left: Plan | float, right: Plan | float, as_number: bool = False
) -> Plan | float:
    if operator not in COMPARISONS | ARITHMETIC:
        raise _unsupported(f"the operator {operator}")
    filters = operator in COMPARISONS and not as_number
    match left, right:
        case Plan() as plan, float() as number:
            return plan.then(WithNumber(operator, number, False, filters))
        case float() as number, Plan() as plan:
            return plan.then(WithNumber(operator, number, True, filters))
        case float(), float():
            return float(calculate(operator, left, right))
    raise _unsupported("an operator between two selectors")


def _milliseconds(duration: timedelta) -> int:
    return duration // timedelta(milliseconds=1)


def _unsupported(what: str) -> BadQuery:
    return BadQuery(f"{what} is not supported. {SUPPORTED}")
