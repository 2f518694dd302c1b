package v4l2d

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"
	"strings"

	"google.golang.org/grpc"
)

// An Option of [NewClient] takes the place of what the environment says.
type Option func(*settings)

type settings struct {
	token  string
	tls    func() (*tls.Config, error)
	follow func() (bool, error)
	dial   []grpc.DialOption
}

// WithToken sends a bearer token, in place of V4L2D_TOKEN.
func WithToken(token string) Option {
	return func(s *settings) { s.token = token }
}

// WithTLS takes the place of V4L2D_TLS and V4L2D_TLS_*. Nil is no TLS.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) { s.tls = func() (*tls.Config, error) { return config, nil } }
}

// WithFollowAddress takes the place of V4L2D_NO_FOLLOW. False keeps to the given address, as a port-forward needs,
// where a replica names its own.
func WithFollowAddress(follow bool) Option {
	return func(s *settings) { s.follow = func() (bool, error) { return follow, nil } }
}

// WithDialOptions adds options to each connection.
func WithDialOptions(options ...grpc.DialOption) Option {
	return func(s *settings) { s.dial = append(s.dial, options...) }
}

func environment() settings {
	follow := func() (bool, error) {
		stay, err := switchOf("V4L2D_NO_FOLLOW", false)
		return !stay, err
	}
	return settings{token: os.Getenv("V4L2D_TOKEN"), tls: tlsOfEnvironment, follow: follow}
}

// cleanToken drops the line end or byte order mark of the file that a token came from. No error shows the token.
func cleanToken(text string) (string, error) {
	token := strings.TrimSpace(strings.TrimPrefix(text, "\ufeff"))
	if strings.ContainsFunc(token, func(r rune) bool { return r < '!' || r > '~' }) {
		return "", errors.New("the token must be printable ASCII without spaces")
	}
	return token, nil
}

func tlsOfEnvironment() (*tls.Config, error) {
	ca, cert, key := os.Getenv("V4L2D_TLS_CA"), os.Getenv("V4L2D_TLS_CERT"), os.Getenv("V4L2D_TLS_KEY")
	config := &tls.Config{ServerName: os.Getenv("V4L2D_TLS_SERVER_NAME")}
	if on, err := switchOf("V4L2D_TLS", ca+cert+key+config.ServerName != ""); !on {
		return nil, err
	}
	if (cert == "") != (key == "") {
		return nil, errors.New("a client certificate needs both V4L2D_TLS_CERT and V4L2D_TLS_KEY")
	}
	authorities, caErr := readPEM(ca)
	chain, certErr := readPEM(cert)
	secret, keyErr := readPEM(key)
	if err := errors.Join(caErr, certErr, keyErr); err != nil {
		return nil, err
	}
	if ca != "" {
		if config.RootCAs = x509.NewCertPool(); !config.RootCAs.AppendCertsFromPEM(authorities) {
			return nil, fmt.Errorf("%s holds no PEM certificate", ca)
		}
	}
	if cert != "" {
		identity, err := tls.X509KeyPair(chain, secret)
		if err != nil {
			return nil, fmt.Errorf("%s and %s: %w", cert, key, err)
		}
		config.Certificates = []tls.Certificate{identity}
	}
	return config, nil
}

func readPEM(path string) ([]byte, error) {
	if path == "" {
		return nil, nil
	}
	text, err := os.ReadFile(path)
	return []byte(strings.TrimPrefix(string(text), "\ufeff")), err
}

func switchOf(name string, otherwise bool) (bool, error) {
	switch value := strings.ToLower(strings.TrimSpace(os.Getenv(name))); value {
	case "":
		return otherwise, nil
	case "1", "true", "yes", "on":
		return true, nil
	case "0", "false", "no", "off":
		return false, nil
	default:
		return false, fmt.Errorf("%s is %q: expected 1 or 0", name, value)
	}
}
