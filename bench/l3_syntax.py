"""A parser of valid L3, for twin.py. It shares nothing with the compiler, so that the twins check it too."""

import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TypeVar

T = TypeVar("T")

LEVELS = ["||", "^^", "&&", "== != *== *!=", "< <= > >=", "*+ *-", "|", "^", "&", "<< >>", "+ -", "* / %"]
PRECEDENCE = {op: level for level, ops in enumerate(LEVELS) for op in ops.split()}
TOKEN = re.compile(r"\s+|(?://|#).*|/\*|\w+|\*[=!]=|\*[-+]|[-+*/%<>=!]=|->|<<|>>|&&|\|\||\^\^|.")
COMMENT_MARK = re.compile(r"/\*|\*/")


def tokenize(text: str) -> Iterator[tuple[str, int]]:
    position, line = 0, 1
    while match := TOKEN.match(text, position):
        token, end = match[0], match.end()
        if token == "/*":
            depth = 1
            while depth and (mark := COMMENT_MARK.search(text, end)):
                depth, end = depth + (1 if mark[0] == "/*" else -1), mark.end()
        elif not token.isspace() and not token.startswith(("//", "#")):
            yield token, line
        position, line = end, line + text.count("\n", position, end)
    yield "", line


@dataclass
class Node:
    """An expression or a statement. `text` is its name, literal, field, operator or type."""

    op: str
    line: int
    kids: list["Node"] = field(default_factory=list)
    text: str = ""

    def __post_init__(self) -> None:
        self.has_call: bool = self.op == "call" or any(kid.has_call for kid in self.kids)


@dataclass
class Function:
    name: str
    line: int
    result: str
    params: dict[str, str]
    locals: dict[str, str] = field(default_factory=dict)
    body: Node | None = None


class Parser:
    def __init__(self, text: str) -> None:
        self.tokens = tokenize(text)
        self.token, self.line = next(self.tokens)
        self.structs: dict[str, dict[str, str]] = {}
        self.functions: dict[str, Function] = {}
        self.pointer_types = {"p_NS"}
        while self.token:
            if self.accept("struct"):
                name, _ = self.type(), self.take("{")
                self.structs[name] = dict(self.list_of(self.binding, ";", "}"))
                self.take(";")
            else:
                self.function()

    def take(self, expected: str = "") -> str:
        token = self.token
        if not token or expected not in ("", token):
            sys.exit(f"twin.py: line {self.line}: unexpected {token or 'end of file'!r}")
        self.token, self.line = next(self.tokens)
        return token

    def accept(self, token: str) -> bool:
        return self.token == token and bool(self.take())

    def list_of(self, item: Callable[[], T], separator: str, closer: str) -> list[T]:
        items = []
        while not self.accept(closer):
            items.append(item())
            self.accept(separator)
        return items

    def type(self) -> str:
        name = self.take()
        name = {"int": "int", "bool": "Bool", "void": "void"}.get(name, f"s_{name}")
        while self.accept("*"):
            self.pointer_types.add(name := f"p_{name}")
        return name

    def binding(self) -> tuple[str, str]:
        name, _ = self.take(), self.take(":")
        return name, self.type()

    def function(self) -> None:
        line, result, name, _ = self.line, self.type(), self.take(), self.take("(")
        function = Function(name, line, result, dict(self.list_of(self.binding, ",", ")")))
        self.functions[name] = function
        if self.accept("foreign"):
            self.accept(";")
            return
        self.take("{")
        while self.accept("var"):
            function.locals |= dict.fromkeys(self.list_of(self.take, ",", ":"), self.type())
            self.take(";")
        function.body = Node("block", line, self.list_of(self.statement, ";", "}"))

    def statement(self) -> Node:
        line, op = self.line, self.token
        if self.accept("{"):
            return Node("block", line, self.list_of(self.statement, ";", "}"))
        if self.accept("break") or self.accept("continue"):
            self.accept(";")
            return Node(op, line)
        if self.accept("if"):
            test, nothing = self.parenthesized(), Node("block", line)
            return Node(op, line, [test, self.statement(), self.statement() if self.accept("else") else nothing])
        if self.accept("while"):
            return Node("loop", line, [self.parenthesized(), Node("block", line), self.statement()])
        if self.accept("for"):
            self.take("(")
            start, test, step = self.simple(";"), self.simple(";"), self.simple(")")
            return Node("block", line, [start, Node("loop", line, [test, step, self.statement()])])
        return self.simple(";")

    def simple(self, closer: str) -> Node:
        if self.token == closer:
            node = Node("block", self.line)
        elif self.accept("return"):
            node = Node("return", self.line, [] if self.token == closer else [self.expression()])
        else:
            node = self.expression()
            if self.token != closer:
                line, op = self.line, self.take()
                node = Node("assign", line, [node, self.expression()], op[:-1])
        self.take(closer)
        return node

    def parenthesized(self) -> Node:
        _, node, _ = self.take("("), self.expression(), self.take(")")
        return node

    def expression(self, level: int = 0) -> Node:
        node = self.unary()
        while PRECEDENCE.get(self.token, -1) >= level:
            line, op = self.line, self.take()
            node = Node(op, line, [node, self.expression(PRECEDENCE[op] + 1)])
        return node

    def unary(self) -> Node:
        if self.token in ("!", "~", "-", "&", "*"):
            line, op = self.line, self.take()
            return Node({"&": "address", "*": "deref"}.get(op, "unary"), line, [self.unary()], op)
        node = self.parenthesized() if self.token == "(" else self.primary()
        while self.token in ("[", "->", "."):
            line, op = self.line, self.take()
            if op == "[":
                node = Node("deref", line, [Node("*+", line, [node, self.expression()])])
                self.take("]")
            else:
                node = Node("field", line, [Node("deref", line, [node]) if op == "->" else node], self.take())
        return node

    def primary(self) -> Node:
        line, token = self.line, self.take()
        if token.isdigit() or token in ("true", "false", "NULL"):
            return Node("literal", line, [], token)
        if token in ("size", "offset"):
            return Node(token, line, [self.parenthesized()])
        if not self.accept("("):
            return Node("variable", line, [], token)
        if token == "alloc":
            count, _, element, _ = self.expression(), self.take(","), self.type(), self.take(")")
            return Node(token, line, [count], element)
        return Node("call", line, self.list_of(self.expression, ",", ")"), token)
