package models

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr"
)

// QAAnswer answers a question about a charm's quality.
type QAAnswer string

// The answers. Their tokens are the scores that Charmworld's clients know.
const (
	QAYes     QAAnswer = "1"
	QANo      QAAnswer = "0"
	QAUnknown QAAnswer = "UNKNOWN"
)

// Choices implements [lazr.Enum].
func (QAAnswer) Choices() []lazr.Choice {
	return []lazr.Choice{{Token: string(QAYes), Title: "Yes"}, {Token: string(QANo), Title: "No"}, {Token: string(QAUnknown), Title: "Unknown"}}
}

// QAHeading is a group of questions.
type QAHeading struct {
	Name      string       `json:"name"`
	Title     string       `json:"title"`
	Questions []QAQuestion `json:"questions"`
}

// QAQuestion is a question, with one charm's answer.
type QAQuestion struct {
	ID     string   `json:"id" doc:"Its heading's name and its place there, such as secure_0."`
	Text   string   `json:"text"`
	Answer QAAnswer `json:"answer"`
}

// QA returns every question, with the charm's answers. Clients know a question by
// its place, so one may be reworded but never moved.
func (c *Charm) QA(context.Context, lazr.None) ([]QAHeading, error) {
	heading := func(name, title string, texts ...string) QAHeading {
		group := QAHeading{Name: name, Title: title}
		for i, text := range texts {
			question := QAQuestion{ID: name + "_" + strconv.Itoa(i), Text: text, Answer: QAUnknown}
			if answer, answered := c.QAAnswers[question.ID]; answered {
				question.Answer = answer
			}
			group.Questions = append(group.Questions, question)
		}
		return group
	}
	return []QAHeading{
		heading("data_handling", "Data Handling",
			"Stores data as the software's makers advise", "Can back its data up and restore it", "Keeps its data through an upgrade"),
		heading("secure", "Secure",
			"Confines the service", "Runs with no more rights than it needs", "Verifies all that it downloads", "Has no fixed passwords or keys"),
		heading("reliable", "Reliable",
			"Passes its tests on a local provider", "Passes its tests on a public cloud", "Passes its tests on a private cloud",
			"Passes its tests on bare metal", "Has hooks that can safely run twice", "Reports a failure and does not hide it",
			"Recovers when a related service goes away", "Comes back after a reboot", "Tests each of its relations"),
		heading("scalable", "Scaleable", //nolint:misspell // as API 3 spells it
			"Serves more when units are added", "Loses nothing when units are removed", "Works behind a load balancer",
			"Tunes itself to its machine", "Can use a cache or a shared store"),
		heading("upstream", "Upstream Friendly",
			"Follows the makers' advice on deployment", "Can install the newest release", "Can install a chosen release", "Is known to the software's makers"),
		heading("responsive", "Responsive to DevOps Needs",
			"Can be monitored", "Sends its logs elsewhere on request", "Can be upgraded in place", "Has a maintainer who answers"),
		heading("flexible", "Flexible",
			"Offers the settings that most users need", "Lets other charms stand in for those that it relates to"),
		heading("easy_deploy", "Easy to Deploy",
			"Works with its default settings", "Has a README that shows a first deployment", "Documents each setting", "Documents each relation",
			"Opens the ports that it needs", "Has an icon and a category", "Appears in a bundle"),
	}, nil
}

// QAAnswers is the arguments of [Charm.SetQAAnswers].
type QAAnswers struct {
	Answers map[string]QAAnswer `lazr:"answers,required" example:"secure_0,Yes" doc:"Answers by question id, as getQA lists them. The rest stay as they are."`
}

// SetQAAnswers records answers.
func (c *Charm) SetQAAnswers(ctx context.Context, in QAAnswers) error {
	headings, err := c.QA(ctx, lazr.None{})
	answers := map[string]QAAnswer{}
	maps.Copy(answers, c.QAAnswers)
	for _, id := range slices.Sorted(maps.Keys(in.Answers)) {
		isAsked := slices.ContainsFunc(headings, func(heading QAHeading) bool {
			return slices.ContainsFunc(heading.Questions, func(question QAQuestion) bool { return question.ID == id })
		})
		if answers[id] = in.Answers[id]; !isAsked {
			err = errors.Join(err, lazr.Invalid("answers", "There is no question %.50q.", id))
		}
	}
	if err != nil {
		return err
	}
	return lazr.Update(ctx, c, func() { c.QAAnswers = answers })
}
