//! Splits MATLAB text into words and marks.

#[derive(Clone, Copy, PartialEq)]
pub enum Token<'a> {
    Word(&'a str),
    Equals,
    Open(u8),
    Close(u8),
    /// A closing bracket, with a quote after it.
    Transposed,
    /// A semicolon, the end of a line, or a comma outside brackets.
    End,
}

#[derive(Clone)]
pub struct Tokens<'a> {
    rest: &'a str,
    /// The line of the last token.
    pub line: usize,
    /// The line ends that were passed since.
    breaks: usize,
    /// The number of open brackets.
    pub depth: usize,
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, line: 1, breaks: 0, depth: 0 }
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    fn take_rest_of_line(&mut self) -> &'a str {
        self.take(self.rest.bytes().position(|byte| matches!(byte, b'\n' | b'\r')).unwrap_or(self.rest.len()))
    }

    fn pass_line_end(&mut self) {
        self.take(if self.rest.starts_with("\r\n") { 2 } else { self.rest.len().min(1) });
        self.breaks += 1;
    }

    /// A comment runs to the end of its line, or from a line `%{` to a line `%}`.
    fn skip_comment(&mut self) {
        let mut depth = usize::from(self.take_rest_of_line().trim_end() == "%{");
        while depth > 0 && !self.rest.is_empty() {
            self.pass_line_end();
            match self.take_rest_of_line().trim() {
                "%{" => depth += 1,
                "%}" => depth -= 1,
                _ => {}
            }
        }
    }

    /// A string ends at the same quote. With none on its line, the quote stands alone, as in a transpose.
    fn take_string(&mut self, quote: u8) -> &'a str {
        let bytes = &self.rest.as_bytes()[1..];
        let end = bytes.iter().position(|&byte| byte == quote || matches!(byte, b'\n' | b'\r'));
        self.take(end.filter(|&end| bytes[end] == quote).map_or(1, |end| end + 2))
    }

    fn take_word(&mut self) -> &'a str {
        let bytes = self.rest.as_bytes();
        let ends_word = |at: &usize| match bytes[*at] {
            b'.' => bytes[*at..].starts_with(b"..."),
            b'0'..=b'9' => false,
            byte => b" \t,;\n\r=[](){}%#".contains(&byte),
        };
        self.take((1..bytes.len()).find(ends_word).unwrap_or(bytes.len()))
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = Token<'a>;

    fn next(&mut self) -> Option<Token<'a>> {
        loop {
            self.line += std::mem::take(&mut self.breaks);
            let is_space = |byte: &u8| matches!(byte, b' ' | b'\t') || (*byte == b',' && self.depth > 0);
            self.take(self.rest.bytes().take_while(is_space).count());
            let byte = self.rest.bytes().next()?;
            let mark = match byte {
                b'%' | b'#' => {
                    self.skip_comment();
                    continue;
                }
                b'.' if self.rest.starts_with("...") => {
                    self.take_rest_of_line();
                    self.pass_line_end();
                    continue;
                }
                b'\n' | b'\r' => {
                    self.pass_line_end();
                    return Some(Token::End);
                }
                b'\'' | b'"' => return Some(Token::Word(self.take_string(byte))),
                b';' | b',' => Token::End,
                b'=' => Token::Equals,
                b'[' | b'(' | b'{' => {
                    self.depth += 1;
                    Token::Open(byte)
                }
                b']' | b')' | b'}' => {
                    self.depth = self.depth.saturating_sub(1);
                    self.take(1);
                    // A quote straight after a bracket transposes, and starts no string.
                    let is_transposed = self.rest.starts_with('\'');
                    self.take(self.rest.bytes().take_while(|&byte| byte == b'\'').count());
                    return Some(if is_transposed { Token::Transposed } else { Token::Close(byte) });
                }
                _ => return Some(Token::Word(self.take_word())),
            };
            self.take(1);
            return Some(mark);
        }
    }
}
