"""Readers that turn users' files and arrays into problems, and writers of problems and solutions.

`reading.read_problem` is the way in. It picks a format and loads the numbers (`loading`, with `tables`,
`graphs` and `arrays`), and the problem's entry in `kinds` then builds the problem from them. A file that
could be read in two ways is refused, with a message that names the option which settles it.
"""
