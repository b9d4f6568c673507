"""Random patterns, each with a regular expression that means the same."""


def random_pattern(rng, inverses=False, counts=True, depth=3):
    """A pattern of the types "a", "b" and "c", and an expression for the types along a path.

    The expression has a letter for each edge, in capitals if it is followed backwards. Without
    `counts`, the pattern has no `{m,n}` and no `.`, so it is plain SPARQL.
    """

    def one(levels):
        """The pattern, its expression, and the expression of its inverse."""
        kinds = ["step", "/", "/", "|", "repeat", "repeat", *["^"] * inverses]
        kind = rng.choice(kinds) if levels else "step"
        if kind == "step":
            return step()
        text, forth, back = one(levels - 1)
        if kind == "^":
            return f"(^({text}))", back, forth
        if kind == "repeat":
            mark = rng.choice(["*", "+", "?", *["{2}", "{0}", "{,2}", "{2,}", "{1,3}"] * counts])
            return f"({text}){mark}", f"(?:{forth}){mark}", f"(?:{back}){mark}"
        text2, forth2, back2 = one(levels - 1)
        if kind == "/":
            return f"{text}/{text2}", forth + forth2, back2 + back
        return f"({text}|{text2})", f"(?:{forth}|{forth2})", f"(?:{back}|{back2})"

    def step():
        a, b = rng.sample("abc", 2)
        steps = [(a, a)] * 4 + [(f"!{a}", f"(?!{a})[a-z]"), (f"!({a}|{b})", f"(?![{a}{b}])[a-z]")]
        steps += [(".", "[a-z]")] * counts
        if inverses:
            steps += [(f"^{a}", a.upper())] * 2 + [(f"!^{a}", f"(?!{a.upper()})[A-Z]")]
            steps += [(f"!({a}|^{b})", f"[^{a}{b.upper()}]")]
        text, expression = rng.choice(steps)
        return text, expression, expression.swapcase()

    return one(depth)[:2]
