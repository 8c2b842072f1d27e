package xlsx

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
)

// FuzzScanner holds the scanner to encoding/xml on any XML that both accept, and on the seeds to its verdict too.
func FuzzScanner(f *testing.F) {
	sound := []string{
		`<?xml version="1.0"?><x:a xmlns:x="u" r = 'A>1'><x:c r="&quot;&#65;&#x42;"/>` +
			` <t >é &lt;&amp;` + "\r\n" + `</t ></x:a>`,
		`<!DOCTYPE a><a>1<!-- <b> -->2<![CDATA[<&>]]>3<b></b></a>`,
	}
	broken := []string{
		"<a>", "<a></b>", "</a>", "<a", "<a r=1/>", `<a r="1/>`, "<a r/>", "<a>&x;</a>", "<a>&amp</a>", "<a>\x01</a>",
		"<a>\xff</a>", "<a><!-- </a>", "<a/><", "<></>",
	}
	for _, seed := range slices.Concat(sound, broken) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var got []string
		s := newScanner(text)
		for s.next() {
			got = append(got, s.text, s.name)
			if !s.ends {
				got = append(got, "r="+s.attribute("r"))
			}
		}
		want, err := tagsOf(text)
		if slices.Contains(sound, text) && s.err != nil || slices.Contains(broken, text) && s.err == nil {
			t.Fatalf("the error is %v, and that of encoding/xml %v", s.err, err)
		}
		if err == nil && s.err == nil && !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	})
}

// tagsOf lists, for the start and end of each element, the text before it and its name, and at the start its r.
// It gives an error for what no workbook has, and the scanner reads more simply: odd prefixes and declarations.
func tagsOf(text string) (tags []string, err error) {
	decoder := xml.NewDecoder(strings.NewReader(text))
	before := ""
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return tags, nil
		} else if err != nil {
			return nil, err
		}
		switch token := token.(type) {
		case xml.CharData:
			before += string(token)
		case xml.Directive:
			if strings.ContainsAny(string(token), "<>") || !strings.HasPrefix(string(token), "DOCTYPE a") {
				return nil, errors.ErrUnsupported
			}
		case xml.EndElement:
			tags, before = append(tags, before, token.Name.Local), ""
		case xml.StartElement:
			if strings.Contains(token.Name.Local, ":") {
				return nil, errors.ErrUnsupported
			}
			r := "r="
			isR := func(a xml.Attr) bool { return a.Name == xml.Name{Local: "r"} }
			if i := slices.IndexFunc(token.Attr, isR); i >= 0 {
				r += token.Attr[i].Value
			}
			tags, before = append(tags, before, token.Name.Local, r), ""
		}
	}
}
