"""What a placeholder is, in a line of text and in every format of file.

The patterns are for the `regex` module, with the flags VERBOSE and V1.
"""

PRINTF = r"""
    %(?:\d{1,3}\$|\([^()\s]{1,60}\)|<\w{1,60}>)?[-+\#0'_^]{0,4}(?:,(?=[\d.]{0,5}[df]))?
    (?:\d{1,4}|\*(?:\d\$)?)?(?:\.(?:\d{1,4}|\*(?:\d\$)?)?)?
    (?:(?:hh|ll|[hlLqjzt])[diouxXfeEgGcsn]|[EO][a-zA-Z](?![a-z])|<PRI\w{1,12}>|[a-zA-Z@])
    (?!(?<=\d%.)[a-z])
"""
PLACEHOLDER = r"""(?:
    %[A-Za-z_][\w.]{1,60}%(?![\w%])                            # Symfony, Windows
    | %(?:\d{1,3}\$)?\#@[\w.]{1,60}@ | %arg\b                  # Apple's catalogues
    | %L[1-9](?!\d) | PRINTF | %% | %[1-9](?!\d)               # C and its heirs; Qt
    | \{\{[^{}]{0,200}\}\}\}? | \{%[^{}]{0,200}%\}             # Mustache, i18next, Jinja
    | [$@\#%]?\{[^{}\s]{0,100}\} | \{\ [$\-]?[\w.\-]{1,60}\ \} # Python, Rails, .NET; Fluent
    | \{\w{1,60},\ ?(?:number|date|time)\b[^{}]{0,100}\}       # ICU, Java
    | (?<![\w:])(?::[a-z][\w.+\-]{0,30}){1,3}:`[^`]{1,500}`    # Sphinx's roles
    | (?<![\w|])\|[A-Za-z][\w.\-]{0,60}\|_{0,2}(?![\w|])       # and substitutions
    | (?<![^\s("“„]):[a-z][a-z0-9_]++:?                        # Laravel
    | (?<!\w)@(?:\.[a-z]{1,12})?:\w++(?:\.\w++)*+              # Vue's links
    | \$t\([^()]{1,200}\) | \$\([\w.]{1,60}\)                  # i18next's nesting; make
    | \$[A-Za-z_][A-Za-z0-9_]*+\$?                             # shells, WebExtensions
    | \[X\d{1,4}X\]                                            # Weblate
    | &(?!quot;)(?:[A-Za-z][A-Za-z0-9]{1,30}|\#\d{1,7}|\#[xX][0-9A-Fa-f]{1,6});
)""".replace("PRINTF", PRINTF)
TAG = r"""</?[A-Za-z_](?:=\s?"[^"<]{0,2000}+"|=\s?'[^'<]{0,2000}+'|[^<>])*+> | </?\d{1,3}/?>"""
