package v4l2d

import (
	"cmp"
	"encoding/binary"
	"encoding/json"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// preamble is what may stand between a key and its value: an anchor, a tag, the sign of a block.
	preamble      = `\s*(?:[&!]\S*\s+)*(?:[>|][-+]?\s+)?`
	beforeProfile = `(?:^|[\s{\[,])"?(?i:profile|extends)"?\s*:|&\S+\s`
	beforeFootage = `(?:^|[\s{\[,])"?(?i:files?|folder)"?\s*:|&\S+\s|:\s*\[(?:[^\]]*,)?|^[ \t]*-\s`
	reference     = `(?im)(?:^|[\s{\[,])"?(file|profile|extends)"?\s*:` + preamble + `(?:"([^"\n]*)"|([^\s"{\[]`
)

var (
	quotedOrComment = regexp.MustCompile(
		`(?m)((?:^[ \t-]*|[\[{,:]|[&!]\S*\s)[ \t]*)("(?:[^"\\]|\\[\s\S])*"|'(?:[^'\n]|'')*')|(?:^|[ \t])#.*`)
	escape = regexp.MustCompile(`(?:\\u[[:xdigit:]]{4})+|\\(?:x[[:xdigit:]]{2}|U000[[:xdigit:]]{5}|\n\s*|.)`)
	// Between braces, a plain value ends at a comma. Elsewhere it runs to the end of its line.
	flowReference  = regexp.MustCompile(reference + `[^\n,\]}]*))`)
	blockReference = regexp.MustCompile(reference + `.*))`)
	anchor         = regexp.MustCompile(`&(\S+)\s+("[^"\n]*"|[^\n,\]}]*)`)
	alias          = regexp.MustCompile(`\*[^\s,\]}]+`)
	profilePath    = regexp.MustCompile(`(?i)[\\/]|\.(ya?ml|json)$`)
	blanks         = regexp.MustCompile(` +`)
	oddBlanks      = strings.NewReplacer(
		"\ufeff", "", "\u200b", "", "\u00a0", " ", "\u2007", " ", "\u202f", " ", "\r\n", "\n", "\r", "\n")
)

// namedPaths gives the paths that a text names, as far as a client can tell without parsing it. It is that text with no
// comments and no escapes, and with double quotes only.
type namedPaths string

func namedPathsOf(text []byte) namedPaths {
	var plain strings.Builder
	clean, done := oddBlanks.Replace(decodeText(text)), 0
	for _, at := range quotedOrComment.FindAllStringSubmatchIndex(clean, -1) {
		if open, end := at[4], at[5]; open < 0 {
			plain.WriteString(clean[done:at[0]])
		} else if value := clean[open+1 : end-1]; clean[open] == '"' {
			plain.WriteString(clean[done:open] + `"` + escape.ReplaceAllStringFunc(value, unescape) + `"`)
		} else {
			plain.WriteString(clean[done:open] + `"` + strings.ReplaceAll(value, "''", "'") + `"`)
		}
		done = at[1]
	}
	return namedPaths(plain.String() + clean[done:])
}

// has says whether path is a whole value where a path can be: under a key that takes one, behind an anchor, or for
// footage in a list. This is all that keeps a server from asking for any file of ours.
func (text namedPaths) has(path string, footage bool) bool {
	value, before := blanks.ReplaceAllLiteralString(regexp.QuoteMeta(path), `\s+`), beforeProfile
	if footage {
		before = beforeFootage
	}
	whole := `(?m)(?:` + before + `)` + preamble + `(?:"` + value + `"|` + value + `\s*(?:$|[,\]}]))`
	found, err := regexp.MatchString(whole, string(text))
	return path != "" && err == nil && found
}

// guess gives the values of file, profile and extends, for a server that cannot say which files it needs. Each comes
// with whether it is footage.
func (text namedPaths) guess() iter.Seq2[string, bool] {
	return func(yield func(string, bool) bool) {
		anchors := map[string]string{}
		for _, match := range anchor.FindAllStringSubmatch(string(text), -1) {
			anchors["*"+match[1]] = match[2]
		}
		whole := alias.ReplaceAllStringFunc(string(text), func(name string) string { return cmp.Or(anchors[name], name) })
		matches := append(flowReference.FindAllStringSubmatch(whole, -1), blockReference.FindAllStringSubmatch(whole, -1)...)
		for _, match := range matches {
			path, footage := cmp.Or(match[2], strings.TrimSpace(match[3])), strings.EqualFold(match[1], "file")
			if (footage || profilePath.MatchString(path)) && text.has(path, footage) && !yield(path, footage) {
				return
			}
		}
	}
}

// decodeText does as the server does: UTF-16 with or without a BOM, else UTF-8, else Latin-1.
func decodeText(text []byte) string {
	var units []uint16
	switch start := string(text[:min(2, len(text))]); {
	case start == "\xff\xfe" || (len(start) == 2 && start[1] == 0):
		units = unitsOf(text, binary.LittleEndian)
	case start == "\xfe\xff" || (len(start) == 2 && start[0] == 0):
		units = unitsOf(text, binary.BigEndian)
	case utf8.Valid(text):
		return string(text)
	default:
		for _, each := range text {
			units = append(units, uint16(each))
		}
	}
	return string(utf16.Decode(units))
}

func unitsOf(text []byte, order binary.ByteOrder) (units []uint16) {
	for ; len(text) >= 2; text = text[2:] {
		units = append(units, order.Uint16(text))
	}
	return units
}

func unescape(sequence string) (value string) {
	if sequence[1] == '\n' {
		return ""
	}
	if json.Unmarshal([]byte(`"`+sequence+`"`), &value) == nil {
		return value
	}
	if point, err := strconv.ParseInt(sequence[2:], 16, 32); err == nil {
		return string(rune(point))
	}
	return sequence[1:]
}
