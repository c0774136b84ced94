"""Small, well-formed inputs, from which the fuzzer starts."""

TEXT = """\
- The <a href="x">old <b>teacher</b></a> repairs “the lamp” (3.5 %s). _Open\tthe **door**.<br/>
1. The dog sees `x` and [a book](b.md) on 2019-04-23! 犬が走る。 e\u0301\u200d &amp; {name}
""".encode()
WORD_PAIRS = b"""{"version": 1, "source": ["no word", "other word", "the"],
"target": ["no word", "other word", "der"], "pairs": [["the", "der", 0.5], ["no word", "der", -1]]}
"""
EGRET = b"""sentence 1 :
a b
A[0,0] => a ||| 0
B[1,1] => b ||| -1
C[1,1] => B[1,1] ||| -1
S[0,1] => A[0,0] B[1,1] ||| -1
S[0,1] => A[0,0] C[1,1] ||| -2
"""
DOCUMENTS = {
    "txt": TEXT,
    "md": b"---\na: b\n---\n> "
    + TEXT
    + b"\n| ![a][r] | <i>b</i> |\n|-|-|\n\n[r]: u 't'\n<p>c</p>\n",
    "html": b"<!DOCTYPE html><html><img alt='a b'><![CDATA[x]]><p translate=no>a<li>" + TEXT,
    "srt": b"1\n00:00:01,0 --> 00:00:02,0\n<i>a b\nc\n\n2\n00:00:02,0 --> 00:00:03,0\nd</i>.\n",
    "vtt": b"WEBVTT\n\nNOTE a\n\n00:01.000 --> 00:02.000\n<v A>a &amp; b\n- c\n",
    "po": b'#, c-format\nmsgid "a %d"\nmsgid_plural "b"\nmsgstr[0] ""\n\nmsgid "c"\nmsgstr ""\n',
    "xlf": b'<xliff><file><trans-unit><source>a <g id="1">b<x/></g><bx id="2"/>c<ex id="2"/>'
    b"</source></trans-unit><segment><source>d</source><target/></segment></file></xliff>",
    "tmx": b'<tmx><tu><tuv lang="en"><seg>a <ph>b</ph></seg></tuv></tu></tmx>',
    "docx": b'<document xmlns="w"><p><r><t>a b</t><tab/></r><hyperlink><r><rPr><b/></rPr><t>c</t>'
    b'</r></hyperlink><r><fldChar fldCharType="begin"/><t>d</t></r></p></document>',
}
JUDGEMENTS = [
    b'system1,system2,winner,segment,judge\na,b,1,1,j\n"b",c,tie,2,j\nc,a,a,2,k\n',
    b"srclang;trglang;system1Id;system1rank;system2Id;system2rank\nde;en;a;1;b+c;2\nde;en;a;-1;b;2\n",
]
PROGRAMS = [
    b"RankPP(2) TrivSP SMapLP(samt) max_length=5 max_symbols=4 apart linked tight",
    b"MapPP(nodes) MapSP(fuzzy) PMapLP(nodes) max_rules=2 max_scope=3 highest target_primary",
    b"MapPP(forest) MapSP(tree) IMapLP(forest, tree) max_variables=1 narrowest",
]
MOSES = {
    "moses.ini": b"[distortion-limit]\n3\n[feature]\nWordPenalty\nKENLM path=arpa\n"
    b"PhraseDictionaryMemory name=T path=table\n"
    b"[weight]\nWordPenalty0= -1\nKENLM0= 1\nT= 1 1 1 1\n",
    "phrases": b"the ||| die ||| 1 0.5 1 1 ||| 0-0 ||| 2 2 2\nthe old ||| der alte ||| 1 1 1 1\n",
    "rules": b"the [X] ||| die [D] ||| 1 1 1 1\n"
    b"[X][D] old [X][X] [X] ||| [X][X] [X][D] [X] ||| 1 0.5 1 1 ||| 0-1 2-0 ||| 1 1 1\n",
}
UNIMORPH = "dům\tdomu\tN;GEN;SG\ndům\tdomy\tN;NOM+ACC;PL\n\nnový\tnových\tADJ;GEN;PL\n".encode()
HUNSPELL = {
    "cs.aff": "SET UTF-8\nFLAG long\nNEEDAFFIX Xx\nPFX Nn Y 1\nPFX Nn 0 ne .\nSFX Aa Y 2\n"
    "SFX Aa a ě/Bb [^k]a\nSFX Aa ka ce ka\nSFX Bb N 1\nSFX Bb 0 m .\n".encode(),
    "cs.dic": "3\nžena/AaNn\nruka/Aa\tpo:noun\nvoz/BbXx\n".encode(),
}
TERM_LISTS = (
    b"Our terms\nid;en;de\n1;lamp;Leuchte\n2;Git;DNT\n",
    b'<martif xml:lang="en"><termEntry><langSet xml:lang="en"><tig><term>lamp</term></tig>'
    b'</langSet><langSet xml:lang="de"><ntig><termGrp><term>Leuchte</term><termNote'
    b' type="usageStatus">preferred</termNote></termGrp></ntig></langSet></termEntry></martif>',
)
KEPT_GLOSSARY = b"""{"version": 1, "terms": [{"source": "lamp", "target": "Leuchte", "status": ""},
{"source": "", "target": "Lampe", "status": "forbidden"}]}"""
EDITS = (
    b'{"format": "treemt", "kind": "edits", "version": 1, "key": "k", "name": "a.txt",'
    b' "document_format": "txt", "encoding": "", "source_language": "en",'
    b' "target_language": "de"}\n{"source": "One.", "occurrence": 1, "text": "Eins.",'
    b' "state": "confirmed", "taught": "Ein."}\n'
)
