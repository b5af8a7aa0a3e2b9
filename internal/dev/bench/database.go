package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"time"
)

const (
	timedCommits = 1000
	// A chat program's table. A row changes a page of it, one of its index, and the header.
	messagesSchema = `create table messages(id integer primary key, sent integer, sender text, body text);
		create index by_sender on messages(sender, sent);`
	messagesRows = 80_000 // about 20 MB
)

// chat makes up the rows of messagesSchema.
type chat struct {
	*prose
	clock int
}

// inserts returns a statement for each of so many new rows.
func (c *chat) inserts(rows int) string {
	var sql strings.Builder
	for range rows {
		c.clock += c.IntN(600)
		fmt.Fprintf(&sql, "insert into messages values (null, %d, '%s', '%s');\n", c.clock, c.vocabulary[100+c.IntN(200)], c.text(20+c.IntN(360)))
	}
	return sql.String()
}

// sqlite runs statements in one sqlite3, and returns what it printed and how long it ran.
func (b *bench) sqlite(database, sql string) (output string, took time.Duration) {
	script := b.path("script.sql")
	check(os.WriteFile(script, []byte(sql), 0o644))
	took = timed(func() { output = b.run("sqlite3", "-bail", "-init", os.DevNull, database, ".read '"+script+"'") })
	return output, took
}

func (b *bench) databaseCommits(row func(...string)) {
	p, plain, rows := b.newMovefsPair(), b.path("db"), &chat{prose: newProse(3), clock: 1_700_000_000}
	b.sqlite(plain, messagesSchema+"begin;"+rows.inserts(messagesRows)+"commit;")
	b.run("cp", plain, p.first.file("db"))
	work := fmt.Sprintf("%s one-row commits to a %.0f MB SQLite file", count(timedCommits), float64(must(os.Stat(plain)).Size())/1e6)
	disk := b.run("findmnt", "-no", "FSTYPE", "-T", b.scratch)
	for _, mode := range []string{"delete", "wal"} {
		for _, database := range []string{plain, p.first.file("db")} {
			b.sqlite(database, "pragma journal_mode="+mode)
		}
		r := b.commitRounds(p, plain, rows)
		row(work+": sent", size(median(r.sent)), under(10*mib, median(r.sent)))
		row("The same, time against "+disk, fmt.Sprintf("%s against %s, %s", duration(median(r.ours)), duration(median(r.plain)), times(median(r.ratios))),
			verdict("at most 2×", median(r.ratios) <= 2))
		work = "Those commits in WAL mode"
	}
}

// commitResults has a value for each round.
type commitResults struct {
	ours, plain []time.Duration
	ratios      []float64
	sent        []int64
}

// commitRounds adds the same rows to the pair's database and to a plain one, which take
// turns at going first.
func (b *bench) commitRounds(p movefsPair, plain string, rows *chat) (r commitResults) {
	const rounds = 5
	var sql string
	commit := func(database string) time.Duration {
		b.quiet()
		_, took := b.sqlite(database, sql)
		return took
	}
	turns := []func(){
		func() { r.plain = append(r.plain, commit(plain)) },
		func() {
			r.sent = append(r.sent, p.costOf("db", func() { r.ours = append(r.ours, commit(p.first.file("db"))) }).sent)
		},
	}
	for round := range rounds {
		sql = rows.inserts(timedCommits)
		for _, turn := range turns {
			turn()
		}
		slices.Reverse(turns)
		r.ratios = append(r.ratios, ratio(r.ours[round], r.plain[round]))
	}
	const summary = "pragma integrity_check;\n.sha3sum\n"
	want, _ := b.sqlite(plain, summary)
	if got, _ := b.sqlite(p.second.file("db"), summary); got != want {
		check(fmt.Errorf("the second device's database gives %q, and the plain one %q", got, want))
	}
	return r
}
