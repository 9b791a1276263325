package authn_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/runtower/runtower/authn"
)

func Example() {
	dir, _ := os.MkdirTemp("", "state")
	defer func() { _ = os.RemoveAll(dir) }()
	accounts, err := authn.OpenAccounts(dir, authn.Options{})
	if err != nil {
		log.Panic(err)
	}
	if _, err := accounts.Create("ops", "correct horse", authn.RoleOperator, []string{"red"}); err != nil {
		log.Panic(err)
	}
	sessions, err := authn.OpenSessions(accounts, authn.SessionOptions{})
	if err != nil {
		log.Panic(err)
	}

	account, err := accounts.Authenticate(context.Background(), "ops", "correct horse")
	if err != nil {
		log.Panic(err)
	}
	cookie, _ := sessions.Create(account, authn.Origin{ClientIP: "192.0.2.7"})
	session, _ := sessions.Lookup(cookie, true)
	fmt.Println(session.Account.Username, session.Account.Role, session.Account.Labs)

	_ = accounts.Disable("ops")
	_, err = sessions.Lookup(cookie, true)
	fmt.Println(err)
	// Output:
	// ops operator [red]
	// no such login session
}
