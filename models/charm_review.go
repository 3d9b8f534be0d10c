package models

import (
	"context"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
)

// CharmStatus is how far a charm's review has come.
type CharmStatus string

// The statuses of a charm.
const (
	CharmUnreviewed CharmStatus = "UNREVIEWED"
	CharmIncomplete CharmStatus = "INCOMPLETE"
	CharmApproved   CharmStatus = "APPROVED"
	CharmRejected   CharmStatus = "REJECTED"
)

// Choices implements [lazr.Enum].
func (CharmStatus) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(CharmUnreviewed), Title: "Unreviewed", Doc: "Waiting for review."},
		{Token: string(CharmIncomplete), Title: "Incomplete", Doc: "It needs more work first."},
		{Token: string(CharmApproved), Title: "Approved", Doc: "The official charm of its series and name."},
		{Token: string(CharmRejected), Title: "Rejected", Doc: "Not fit to be official."},
	}
}

// Transition is the arguments of [Charm.TransitionToStatus].
type Transition struct {
	To       CharmStatus `lazr:"new_status,required,like=status" example:"Incomplete"`
	Revision *int        `lazr:"revision" doc:"The revision that you reviewed. If there is a newer one, nothing changes."`
	By       lazr.Caller `lazr:",caller"`
}

// TransitionToStatus changes the charm's status. Approving it, which only an
// administrator may, makes its newest revision the official one.
func (c *Charm) TransitionToStatus(ctx context.Context, in Transition) error {
	if in.Revision != nil && *in.Revision != c.Revision {
		return lazr.Conflict("revision: The newest is %d.", c.Revision)
	}
	var official *int
	if in.To == CharmApproved {
		if !in.By.Admin {
			return lazr.Forbidden("new_status: Only an administrator may approve a charm.")
		}
		if err := c.approveNewest(ctx); err != nil {
			return err
		}
		official = new(c.Revision)
	}
	if err := lazr.Update(ctx, c, func() { c.Status, c.OfficialRevision = in.To, official }); err != nil {
		return err
	}
	return c.reindexTerms(ctx)
}

func (c *Charm) approveNewest(ctx context.Context) error {
	rival, err := orNil(lazr.Select[Charm]().
		Where("name = ? AND series = ? AND is_official AND id <> ?", c.Name, c.Series, c.ID).First(ctx))
	if err != nil {
		return err
	}
	if rival != nil {
		return lazr.Conflict("new_status: The approved %s/%s is already that of %s.", c.Series, c.Name, rival.Owner.Name)
	}
	_, err = lazr.DB(ctx).ExecContext(ctx, "UPDATE charm_revisions SET was_official = TRUE WHERE charm_id = ? AND number = ?", c.ID, c.Revision)
	return err
}

// TestResult is how a charm's tests went on one provider.
type TestResult string

// The results of tests.
const (
	TestSuccess  TestResult = "SUCCESS"
	TestFailure  TestResult = "FAILURE"
	TestUnstable TestResult = "UNSTABLE"
	TestAborted  TestResult = "ABORTED"
)

// Choices implements [lazr.Enum].
func (TestResult) Choices() []lazr.Choice {
	return []lazr.Choice{
		{Token: string(TestSuccess), Title: "Success", Doc: "They passed."},
		{Token: string(TestFailure), Title: "Failure", Doc: "They failed."},
		{Token: string(TestUnstable), Title: "Unstable", Doc: "They pass only sometimes."},
		{Token: string(TestAborted), Title: "Aborted", Doc: "They did not finish."},
	}
}

// ProviderTest is the arguments of [Charm.SetTestResult].
type ProviderTest struct {
	Provider string      `lazr:"provider,required" example:"ec2" jsonschema:"maxLength=40,pattern=^[a-z0-9][a-z0-9-]*$" doc:"The cloud provider, such as ec2 or openstack."`
	Result   *TestResult `lazr:"result" example:"Success" doc:"How the tests went. Leave it out to forget the provider."`
}

// SetTestResult records how the charm's tests went on a provider.
func (c *Charm) SetTestResult(ctx context.Context, in ProviderTest) error {
	const maxProviders = 50
	results := map[string]TestResult{}
	maps.Copy(results, c.TestResults)
	if delete(results, in.Provider); in.Result != nil {
		results[in.Provider] = *in.Result
	}
	if len(results) > maxProviders {
		return lazr.Invalid("provider", "A charm can have results for at most %d.", maxProviders)
	}
	if err := lazr.Update(ctx, c, func() { c.TestResults = results }); err != nil {
		return err
	}
	return c.reindexTerms(ctx)
}

func (c *Charm) passedProviders() []string {
	return slices.DeleteFunc(slices.Collect(maps.Keys(c.TestResults)), func(provider string) bool { return c.TestResults[provider] != TestSuccess })
}
