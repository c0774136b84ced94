<?xml version="1.0" encoding="utf-8"?>
<resources xmlns:xliff="urn:oasis:names:tc:xliff:document:1.2">
    <!-- The menu -->
    <string name="quit"><![CDATA[<b>Quit</b> the game]]></string>
    <string name="open"><b>Open</b> the image <xliff:g id="name">%1$s</xliff:g></string>
    <string name="name" translatable="false">The name</string>
    <string name="wait">Don\'t wait\nfor %d days &amp; nights</string>
    <string name="quoted">"It's  wide"</string>
    <string-array name="choices">
        <item>@string/quit</item>
        <item>Go on</item>
    </string-array>
    <plurals name="files">
        <item quantity="one">One file</item>
        <item quantity="other">%d files</item>
    </plurals>
</resources>
