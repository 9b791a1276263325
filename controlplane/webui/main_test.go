package webui_test

import (
	"testing"

	"github.com/runtower/runtower/internal/apptest"
	"github.com/runtower/runtower/internal/browsertest"
)

func TestMain(m *testing.M) {
	defer browsertest.Shutdown()
	m.Run()
}

// signedIn returns a tab of a new browser profile in which the user has signed in.
func signedIn(t *testing.T, app *apptest.App, username string) *browsertest.Page {
	t.Helper()
	page := browsertest.Open(t, app.URL)
	page.SignIn(username, apptest.Password)
	return page
}
