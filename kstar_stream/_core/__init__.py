"""The search itself, with no I/O.

K* is five steps: tree.py, explore/forward.py, routes.py, walks/ and search.py. Read them in that
order, and then plan.py, which chooses among the rest. docs/algorithm.md has a glossary.

These files run as they are, and compile_core.py also compiles them into one extension. Only the
containers are written twice. So that both builds can read a file:

- a class lists its attributes, with their types, at its top;
- `int` is a machine integer, `Cost` is a machine float or any number, and `Number` is any number;
- what is called from outside the core is marked `@exported`, or is a property;
- a variable that takes one of these classes out of a list is annotated with it;
- a name at the top level of a file is used by no other file here for something else.
"""
