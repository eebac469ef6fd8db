"""Rewrites the library's source so that each site reports to the hooks of checked execution."""

import ast
from typing import Any

from embecg_lab.audit.sites import sites_of

_LOAD = ast.Load()


def watched(tree: ast.Module, path: str) -> Any:
    return _Watch().visit(tree)


def _name(name: str) -> ast.Name:
    return ast.Name(name, _LOAD)


def _call(hook: str, first: Any, *arguments: ast.expr) -> ast.Call:
    return ast.Call(_name(hook), [ast.Constant(first), *arguments], [])


def _if_extreme(site: int, value: ast.expr, hook: str, *context: ast.expr) -> ast.expr:
    """Most values are no new extreme, and then cost no call."""
    least, most = (
        ast.Subscript(_name(end), ast.Constant(site), _LOAD)
        for end in ("audit_least", "audit_most")
    )
    kept = ast.NamedExpr(ast.Name("seen_", ast.Store()), value)
    usual = ast.Compare(least, [ast.LtE(), ast.LtE()], [kept, most])
    return ast.IfExp(usual, _name("seen_"), _call(hook, site, *context, _name("seen_")))


class _Watch(ast.NodeTransformer):
    def visit(self, node: Any) -> Any:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            return self._assignment(node)
        sites = sites_of(node)
        result: Any = node
        if isinstance(node, ast.Subscript):
            node.slice = self._index(node)
        elif isinstance(node, ast.Call) and "store" in sites:
            runs = [sites_of(one)["run"] for one in node.args if "run" in sites_of(one)]
            hook = f"audit_{ast.unparse(node.func)}"
            result = _call(hook, (sites["store"], *runs), *map(self.visit, node.args))
        else:
            self.generic_visit(node)
        for kind, site in sites.items():
            if kind in ("value", "bytecode", "shift", "divisor"):
                result = _if_extreme(site, result, "audit_see")
            elif kind in ("object", "argument", "result"):  # which need not be integers
                result = _call("audit_see", site, result)
        return node if result is node else ast.copy_location(result, node)

    def _index(self, node: ast.Subscript) -> Any:
        site, index = sites_of(node.slice).get("index"), self.visit(node.slice)
        node.value = self.visit(node.value)
        return index if site is None else _if_extreme(site, index, "audit_index", node.value)

    def _assignment(self, node: ast.Assign | ast.AnnAssign) -> Any:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        node.value = value = node.value and self.visit(node.value)
        if value is None or not any(map(sites_of, targets)):
            return node
        steps: list[ast.stmt] = [ast.Assign([ast.Name("stored_", ast.Store())], value)]
        for target in targets:
            sites, value = sites_of(target), _name("stored_")
            if isinstance(target, ast.Subscript):
                index = self._index(target)
                steps.append(
                    ast.Expr(_call("audit_store", sites["store"], target.value, index, value))
                )
            else:
                value = _if_extreme(sites["local"], value, "audit_see") if sites else value
                steps.append(ast.Assign([target], value))
        return [ast.copy_location(step, node) for step in steps]
