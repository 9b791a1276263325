package authn

import (
	"bytes"
	"image/png"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pquerna/otp/totp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// rfcSecret is the SHA-1 secret of RFC 6238, appendix B, in base 32.
const rfcSecret = "GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ"

func (f *fixture) code(t *testing.T, offset time.Duration) string {
	t.Helper()
	code, err := totp.GenerateCode(rfcSecret, f.clock.Add(offset))
	require.NoError(t, err)
	return code
}

func (f *fixture) enrol(t *testing.T) []string {
	t.Helper()
	codes, err := f.Enrol("alice", rfcSecret, f.code(t, 0))
	require.NoError(t, err)
	return codes
}

func (f *fixture) use(code string) error {
	_, err := f.UseCode("alice", code)
	return err
}

func TestCodesOfTheRFC(t *testing.T) {
	f := newFixture(t, t.TempDir())
	f.clock = time.Unix(59, 0)
	assert.ErrorIs(t, f.use("287082"), ErrNotEnrolled)
	_, err := f.Enrol("alice", rfcSecret, "287083")
	require.ErrorIs(t, err, ErrInvalidCode)
	_, err = f.Enrol("alice", rfcSecret, "287082")
	require.NoError(t, err)
	f.clock = time.Unix(1111111109, 0)
	assert.NoError(t, f.use("081 804"))
}

func TestNoCodeIsAcceptedTwice(t *testing.T) {
	f := newFixture(t, t.TempDir())
	f.enrol(t)
	assert.ErrorIs(t, f.use(f.code(t, 0)), ErrInvalidCode, "the code that enrolled")
	f.pass(5 * time.Minute)
	for _, wrong := range []string{"", f.code(t, -time.Minute), f.code(t, time.Minute)} {
		assert.ErrorIs(t, f.use(wrong), ErrInvalidCode)
	}
	require.NoError(t, f.use(f.code(t, -totpPeriod)), "a slow clock")

	var accepted atomic.Int32
	var wg sync.WaitGroup
	for range 8 {
		other, code := reopen(t, f.dir), f.code(t, totpPeriod)
		other.clock = f.clock
		wg.Go(func() {
			if other.use(code) == nil {
				accepted.Add(1)
			}
		})
	}
	wg.Wait()
	assert.EqualValues(t, 1, accepted.Load())
	assert.ErrorIs(t, f.use(f.code(t, 0)), ErrInvalidCode, "an older code than one that was used")
}

func TestRecoveryCodesWorkOnceEach(t *testing.T) {
	f := newFixture(t, t.TempDir())
	codes := f.enrol(t)
	require.Len(t, codes, 10)
	recovery, err := f.UseCode("alice", strings.ToUpper(codes[3]))
	require.NoError(t, err)
	assert.True(t, recovery)
	assert.ErrorIs(t, f.use(codes[3]), ErrInvalidCode)
	account, err := f.Get("alice")
	require.NoError(t, err)
	assert.Equal(t, 9, account.RecoveryCodes)

	renewed, err := f.RenewRecoveryCodes("alice")
	require.NoError(t, err)
	assert.ErrorIs(t, f.use(codes[4]), ErrInvalidCode)
	assert.NoError(t, f.use(renewed[0]))
}

func TestOnlyAResetReplacesASecondFactor(t *testing.T) {
	f := newFixture(t, t.TempDir())
	f.enrol(t)
	require.NoError(t, f.ResetPassword("alice", password))
	_, err := f.Enrol("alice", rfcSecret, f.code(t, totpPeriod))
	require.ErrorIs(t, err, ErrExists)
	require.NoError(t, f.ResetSecondFactor("alice"))
	f.enrol(t)
}

func TestEnrolmentHasAnAddressAndAPicture(t *testing.T) {
	enrolment, err := NewEnrolment("Runtower", "alice")
	require.NoError(t, err)
	assert.True(t, strings.HasPrefix(enrolment.URL, "otpauth://totp/Runtower:alice?"), enrolment.URL)
	assert.Contains(t, enrolment.URL, "secret="+enrolment.Secret)
	_, err = png.Decode(bytes.NewReader(enrolment.QRCode))
	assert.NoError(t, err)
}
