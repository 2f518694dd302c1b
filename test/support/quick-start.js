// `npm test` starts Node hundreds of times, and reaches no other machine. With this variable, each start would first
// parse every certificate in the file that it names.
delete process.env.NODE_EXTRA_CA_CERTS;
